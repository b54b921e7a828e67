import fc from 'fast-check';
import { steersByCheck } from '../../core/health/steering.ts';
import { groupSchema, hostSchema, LIMITS, METHODS, POLICIES, TLS_MODES } from '../../core/routing/model.ts';
import { EMPTY_STATE, put } from '../../core/state/state.ts';
import { problemsOf } from '../../core/state/validate.ts';
import { textOf } from './properties.ts';

const LOOKS_LIKE_SYNTAX = [
  ...'{}\\"\'`$%*([?+|<&;# ',
  '{env.HOME}',
  '{$HOME}',
  '\\{',
  '\\E',
  '%2F',
  '%zz',
  '../',
  '@id',
];

/** Text that is empty, looks false, or looks like a placeholder, a pattern, markup or JSON. */
export const awkwardText = fc.oneof(
  fc.constantFrom('', '0', 'false', 'null', '"@id": "x",'),
  textOf([...LOOKS_LIKE_SYNTAX, 'ok', 'é', '😀', '\u2028', '\ud800'], 5),
);

const label = fc.constantFrom('a', 'app', '0', 'null', 'bücher', 'x'.repeat(63));
const domain = fc
  .tuple(
    fc.constantFrom('', '', '*.'),
    fc.array(label, { maxLength: 2 }),
    fc.constantFrom('localhost', 'test', 'example.com'),
  )
  .map(([wildcard, labels, suffix]) => wildcard + [...labels, suffix].join('.'));

// A line for each field, as it is typed. A value that the field's own schema refuses is never used.

const targetFields = {
  weight: fc.constantFrom(1, 1, 2, LIMITS.weight),
  enabled: fc.constantFrom(true, true, true, false),
};

const groupFields = {
  name: fc.oneof(fc.constantFrom('web', '0', '_', '__proto__', 'constructor'), domain),
  policy: fc.constantFrom('round_robin', ...POLICIES),
  verify_tls: fc.boolean(),
  preserve_host: fc.boolean(),
  path: fc.oneof(fc.constantFrom('/', '/healthz?full=1'), awkwardText),
  method: fc.constantFrom('GET', 'GET', 'GET', ...METHODS),
  expect: fc.constantFrom('200', '2xx', '401', '5xx', '302', 'any', '200-299,401'),
  body: awkwardText,
  interval: fc.constantFrom('1s', '1500ms', '1h'),
  timeout: fc.constantFrom('100ms', '1m'),
  grace: fc.constantFrom('0', '1d'),
  probe: fc.boolean(),
};

const hostFields = {
  domain,
  enabled: fc.constantFrom(true, true, false),
  tls: fc.constantFrom(...TLS_MODES),
};

function recordOf(schema, fields) {
  const accepted = ([name, values]) => [name, values.filter((value) => schema.shape[name].safeParse(value).success)];
  return fc.record(Object.fromEntries(Object.entries(fields).map(accepted)), { noNullPrototype: true });
}

const NEVER_DIALLED = ['my_app_1:8080', '[fd00::10]:1', '192.0.2.5:65535', 'bücher.test:80'];

function groups(dialable) {
  const targets = fc.array(fc.record(targetFields), { maxLength: dialable.length });
  return fc
    .tuple(recordOf(groupSchema, groupFields), targets, fc.constantFrom('', 'https://'))
    .map(([fields, drawn, scheme]) => {
      const at = (addresses) =>
        groupSchema.parse({
          ...fields,
          targets: drawn.slice(0, addresses.length).map((target, index) => ({
            ...target,
            address: scheme + addresses[index],
            weight: fields.policy === 'round_robin' ? target.weight : 1,
          })),
        });
      return steersByCheck(at(dialable)) ? at(dialable) : at(NEVER_DIALLED);
    });
}

/** Adds an entity unless that would break a rule. */
function add(state, kind, key, entity) {
  const next = put(state, kind, key, entity);
  return problemsOf(next).length === 0 ? next : state;
}

/**
 * States that validate. Caddy starts its own health checks as soon as it loads one, so the groups that it
 * checks get only `dialable`: the `host:port` of two or more servers that the test started.
 */
export function states(dialable) {
  return fc
    .record({
      groups: fc.array(groups(dialable), { maxLength: 4 }),
      hosts: fc.array(fc.tuple(recordOf(hostSchema, hostFields), fc.nat()), { maxLength: 6 }),
    })
    .map((drawn) => {
      let state = EMPTY_STATE;
      for (const group of drawn.groups) state = add(state, 'group', group.name, group);
      const names = [...state.group.keys()];
      for (const [fields, pick] of drawn.hosts) {
        const host = hostSchema.parse({ ...fields, group: names[pick % names.length] ?? 'missing' });
        state = add(state, 'host', host.domain, host);
      }
      return state;
    });
}
