import { z } from 'zod';
import { quoted } from '../text/format.ts';
import { emailAddress, invalid, orNone, parsedBy, shortText, webUrl, wordFrom } from '../text/values.ts';
import { protectionFields } from './protection.ts';
import { routeFields } from './routes.ts';
import { domainName, parseGroupName } from './values/domain.ts';
import { headerRule } from './values/headers.ts';
import { nodeName } from './values/node-address.ts';
import { redirectSchema } from './values/redirect.ts';
import { bodyLimit } from './values/size.ts';

export const TLS_MODES = ['auto', 'internal', 'dns', 'manual', 'wildcard', 'off'] as const;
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

/** Fields carry the names that users type, so that history, JSON and exports need no translation. */
export const hostSchema = z.strictObject({
  domain: domainName,
  aliases: z.array(domainName).max(100).default([]),
  /** Empty for a redirect. */
  group: parsedBy((text) => text && parseGroupName(text)).default(''),
  redirect: redirectSchema.nullable().default(null),
  ...routeFields,
  /** The names of the nodes that serve it. Empty for all, present and future. */
  nodes: z.array(nodeName).max(100).default([]),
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
export type Host = Readonly<z.output<typeof hostSchema>>;
