import { z } from 'zod';
import { ALIVE, parseExpectation } from '../health/expectation.ts';
import { protectionFields } from '../security/model.ts';
import { quoted } from '../text/format.ts';
import { duration, emailAddress, invalid, orNone, parsedBy, shortText, webUrl, wordFrom } from '../text/values.ts';
import { parseAddress } from './address.ts';
import { parseDomain, parseGroupName } from './domain.ts';
import { bodyLimit, headerRule, redirectSchema } from './options.ts';
import { pathPrefix } from './path.ts';

export const LIMITS = { hosts: 10_000, groups: 10_000, targetsPerGroup: 1000, weight: 100 };

export const POLICIES = ['round_robin', 'least_conn', 'ip_hash', 'random', 'first'] as const;
export const TLS_MODES = ['auto', 'internal', 'dns', 'manual', 'off'] as const;
export const METHODS = ['GET', 'HEAD', 'OPTIONS', 'POST'] as const;

export const domainName = parsedBy(parseDomain);
export const groupName = parsedBy(parseGroupName);
export const address = parsedBy(parseAddress);
export const routePath = pathPrefix.refine(
  (path) => path !== '/',
  "/ is the host's own upstream. Change that with /host set.",
);
export const maintenanceMessage = shortText(500);

/** Kept in UTC. Without a zone, a time would mean something else on each machine. */
const instant = parsedBy((text) => {
  const iso = text
    .replace(' ', 'T')
    .replace(/(?<=T\d\d:\d\d)(?=[Z+-])/, ':00')
    .replace(/([+-]\d\d)(\d\d)$/, '$1:$2');
  return z.iso.datetime({ offset: true }).safeParse(iso).success
    ? new Date(iso).toISOString()
    : invalid(`${quoted(text)} is not a time with its zone, such as 2030-01-31T17:00+01:00.`);
});

const headerRules = z.array(headerRule).max(50, 'A host has at most 50 rules for headers each way.').default([]);

/** The settings of a health check, each from its text. An empty path or body means none. */
export const check = {
  path: parsedBy(parseCheckPath),
  method: wordFrom(METHODS),
  expect: parsedBy(parseExpectation),
  body: shortText(200),
  interval: duration('1s', '1h'),
  timeout: duration('100ms', '1m'),
  grace: duration('0s', '1d'),
};

const KNOWN_CAS = new Map([
  ['letsencrypt', 'https://acme-v02.api.letsencrypt.org/directory'],
  ['staging', 'https://acme-staging-v02.api.letsencrypt.org/directory'],
]);

const acmeDirectory = z
  .string()
  .transform((text) => KNOWN_CAS.get(text.toLowerCase()) ?? text)
  .pipe(webUrl)
  .refine((url) => /^https:/i.test(url), "A CA's URL starts with https://.");

/** Empty stands for the default. */
export const tlsSettings = { email: orNone(emailAddress), ca: orNone(acmeDirectory) };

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

// Fields carry the names that users type, so that history, JSON and exports need no translation.
// A field added later needs a default: that is how what was stored before it still opens.

export const targetSchema = z.strictObject({
  address,
  weight: z.int().min(1).max(LIMITS.weight).default(1),
  enabled: z.boolean().default(true),
});

export const groupSchema = z.strictObject({
  name: groupName,
  targets: z.array(targetSchema).default([]),
  policy: wordFrom(POLICIES).default('round_robin'),
  verify_tls: z.boolean().default(true),
  preserve_host: z.boolean().default(true),
  path: check.path.default(''),
  method: check.method.default('GET'),
  expect: check.expect.default(ALIVE),
  body: check.body.default(''),
  interval: check.interval.default('10s'),
  timeout: check.timeout.default('5s'),
  grace: check.grace.default('0s'),
  probe: z.boolean().default(true),
});

export const hostSchema = z.strictObject({
  domain: domainName,
  aliases: z.array(domainName).max(100).default([]),
  /** Empty for a redirect. */
  group: parsedBy((text) => text && parseGroupName(text)).default(''),
  redirect: redirectSchema.nullable().default(null),
  routes: z
    .array(z.strictObject({ path: routePath, group: groupName, strip: z.boolean().default(false) }))
    .max(100, 'A host has at most 100 routes.')
    .default([]),
  enabled: z.boolean().default(true),
  maintenance: z
    .strictObject({ message: maintenanceMessage.default(''), until: instant.nullable().default(null) })
    .nullable()
    .default(null),
  tls: wordFrom(TLS_MODES),
  provider: z
    .string()
    .regex(/^[a-z0-9]*$/)
    .default(''),
  email: tlsSettings.email.default(''),
  ca: tlsSettings.ca.default(''),
  hsts: z.boolean().default(false),
  request_headers: headerRules,
  response_headers: headerRules,
  compress: z.boolean().default(false),
  max_body: bodyLimit.default(''),
  ...protectionFields,
});

export type Target = Readonly<z.output<typeof targetSchema>>;
export type Group = Readonly<z.output<typeof groupSchema>>;
export type Host = Readonly<z.output<typeof hostSchema>>;

export function enabledTargets(group: Group): Target[] {
  return group.targets.filter((target) => target.enabled);
}
