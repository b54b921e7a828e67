import { z } from 'zod';
import { distinct, inKeyOrder, memoize } from '../collections.ts';
import { count, quoted } from '../text/format.ts';
import { duration, invalid, orNone, parsedBy, shortText, wordFrom } from '../text/values.ts';
import { describeEntity, formatField } from './describe.ts';
import { type KindDefinition, yamlSection } from './kind-definition.ts';
import { address, endpointOf } from './values/address.ts';
import { groupName, serverName } from './values/domain.ts';
import { ANY_BELOW_500, parseStatusCodes } from './values/status-codes.ts';

export const GROUP_LIMITS = { groups: 10_000, targetsPerGroup: 1000, weight: 100 };

export const POLICIES = ['round_robin', 'least_conn', 'ip_hash', 'random', 'first'] as const;

export const METHODS = ['GET', 'HEAD', 'OPTIONS', 'POST'] as const;

/** The settings of a health check, each from its text. An empty path or body means none. */
export const healthCheckFields = {
  path: parsedBy(parseCheckPath),
  method: wordFrom(METHODS),
  expect: parsedBy(parseStatusCodes),
  body: shortText(200),
  interval: duration('1s', '1h'),
  timeout: duration('100ms', '1m'),
  grace: duration('0s', '1d'),
};

function parseCheckPath(text: string): string {
  if (text === '' || /^(none|off)$/i.test(text)) return '';
  if (text.length > 500 || /[\s\p{Cc}#\\]|^\/\/|:\/\/|%(?![0-9a-f]{2})/iu.test(text)) {
    invalid(`${quoted(text)} is not a path: give up to 500 characters without spaces, as in /healthz.`);
  }
  return text
    .toWellFormed()
    .replace(/^\/?/, '/')
    .replace(/[^!-~]|[{}]/gu, encodeURIComponent);
}

/** How Caddy talks to the targets, each from its text. Empty stands for the default. */
export const transportFields = {
  sni: orNone(serverName),
  /** How long a target may take to accept a connection. */
  dial_timeout: orNone(duration('100ms', '5m')),
  /** How long a target may take to begin its answer. */
  response_timeout: orNone(duration('100ms', '1d')),
};

export const targetSchema = z.strictObject({
  address,
  weight: z.int().min(1).max(GROUP_LIMITS.weight).default(1),
  enabled: z.boolean().default(true),
});

export const groupSchema = z.strictObject({
  name: groupName,
  targets: z.array(targetSchema).default([]),
  policy: wordFrom(POLICIES).default('round_robin'),
  verify_tls: z.boolean().default(true),
  preserve_host: z.boolean().default(true),
  sni: transportFields.sni.default(''),
  dial_timeout: transportFields.dial_timeout.default(''),
  response_timeout: transportFields.response_timeout.default(''),
  path: healthCheckFields.path.default(''),
  method: healthCheckFields.method.default('GET'),
  expect: healthCheckFields.expect.default(ANY_BELOW_500),
  body: healthCheckFields.body.default(''),
  interval: healthCheckFields.interval.default('10s'),
  timeout: healthCheckFields.timeout.default('5s'),
  grace: healthCheckFields.grace.default('0s'),
  probe: z.boolean().default(true),
});

export type Target = Readonly<z.output<typeof targetSchema>>;

export type Group = Readonly<z.output<typeof groupSchema>>;

export const groupKind: KindDefinition<'group'> = {
  schema: groupSchema,
  *problems(state) {
    if (state.group.size > GROUP_LIMITS.groups)
      yield { message: `The limit is ${count(GROUP_LIMITS.groups, 'group')}.` };
    for (const [key, group] of state.group) for (const message of problemsOfGroup(group)) yield { key, message };
  },
  describe: (edit) =>
    describeEntity(
      edit,
      ({ targets }) => formatField(targets.map(formatTarget)),
      (group) => ({ ...group, targets: group.targets.map(formatTarget) }),
    ),
  reachesCaddy: () => true,
  belongsToHost: false,
  secrets: null,
  yaml: yamlSection({
    name: 'groups',
    schema: z.array(groupSchema),
    export: (state) => inKeyOrder(state.group),
    apply: (groups) => (state) => ({ ...state, group: new Map(groups.map((group) => [group.name, group])) }),
    locate: (groups) => groups.map(({ name }, index) => ({ key: name, path: [index, 'name'] })),
  }),
};

function formatTarget({ address, weight, enabled }: Target): string {
  return `${address}${weight === 1 ? '' : ` weight ${weight}`}${enabled ? '' : ' (disabled)'}`;
}

export function enabledTargets(group: Group): Target[] {
  return group.targets.filter((target) => target.enabled);
}

/** Whether its targets make no TLS handshake. One without targets may still get any kind. */
export function speaksWithoutTls({ targets: [first] }: Group): boolean {
  return first !== undefined && endpointOf(first.address).scheme !== 'https';
}

const problemsOfGroup = memoize((group: Group) => [...groupProblems(group)]);

function* groupProblems({ name, targets, policy, method, body }: Group): Generator<string> {
  const endpoints = targets.map((target) => endpointOf(target.address));
  if (targets.length > GROUP_LIMITS.targetsPerGroup)
    yield `A group holds at most ${count(GROUP_LIMITS.targetsPerGroup, 'target')}.`;
  const schemes = distinct(endpoints.map(({ scheme }) => scheme.toUpperCase())).sort();
  if (schemes.length > 1) {
    yield `${name} would mix ${schemes.join(' and ')} targets, but Caddy speaks one of them to a whole group. Use two groups.`;
  } else if (new Set(endpoints.map(({ basePath }) => basePath)).size > 1) {
    yield `${name} would mix base paths, but Caddy sends one path to a whole group. Give each target the same.`;
  } else if (new Set(endpoints.map(({ dial }) => dial)).size < targets.length) {
    yield `${name} would hold the same target twice.`;
  }
  if (policy !== 'round_robin' && targets.some((target) => target.weight !== 1)) {
    yield `Weights work only with the round_robin policy, and ${name} would use ${policy}.`;
  }
  if (method === 'HEAD' && body) yield `A HEAD check gets no body to search. Check ${name} with GET.`;
}
