import { z } from 'zod';
import { quoted } from '../text/format.ts';
import { duration, invalid, orNone, parsedBy, webUrl, wordFrom } from '../text/values.ts';
import type { Host } from './host-schema.ts';
import type { ProtectionName } from './switch.ts';
import { parseAddress } from './values/address.ts';
import { headerName } from './values/headers.ts';
import { partPath, pathPrefix } from './values/path.ts';
import { LAN, rangeOrLan } from './values/ranges.ts';
import { pathOrUrl } from './values/redirect.ts';

export const WAF_MODES = ['off', 'detect', 'block'] as const;

export const rateWindow = duration('1s', '1d');

/** The address that forward authentication asks. */
export const authUrl = webUrl.pipe(
  parsedBy((text) => {
    const url = new URL(text);
    if (url.username || url.password) invalid('The URL cannot hold a user name or password.');
    parseAddress(url.origin);
    if ([...url.searchParams.keys()].some((key) => /token|secret|password|key/i.test(key)))
      invalid('The URL cannot hold a credential: viewers, history and exports can read it.');
    return url.origin + url.pathname + url.search;
  }),
);

export const ruleId = z
  .int()
  .refine((id) => id >= 200_000 && id <= 999_999, "A rule's id has six digits, as in 942100.")
  .refine(
    (id) => !/^(901|949|959|980)/.test(String(id)),
    'That rule only adds up the others, and excluding it would switch the WAF off. Exclude the rule that matched.',
  );

export const httpMethod = parsedBy((text) =>
  /^[a-z][a-z-]{2,19}$/i.test(text)
    ? text.toUpperCase()
    : invalid(`${quoted(text)} is not an HTTP method, such as OPTIONS or GET.`),
);

const rangeList = z.array(rangeOrLan).max(1000, 'A list holds at most 1,000 entries.').default([]);

const pathAcl = z
  .strictObject({ path: partPath, allow: rangeList, deny: rangeList })
  .refine(({ allow, deny }) => allow.length + deny.length > 0, "A path's access list needs an allow or a deny entry.");

/** A request skips the login if it meets every condition that is not empty. */
const loginException = z
  .strictObject({
    path: orNone(partPath).default(''),
    from: orNone(rangeOrLan).default(''),
    method: orNone(httpMethod).default(''),
  })
  .refine(({ path, from, method }) => path || from || method, 'An exception needs a path, a range or a method.');

export type PathAcl = z.output<typeof pathAcl>;
export type LoginException = z.output<typeof loginException>;

/** What protects one host. These are fields of the host, so that no host can exist for a moment without them. */
export const protectionFields = {
  allow: rangeList,
  deny: rangeList,
  /** A request has to pass the host's lists, and those of every path that it lies within. */
  path_acls: z.array(pathAcl).max(100, 'A host has access lists for at most 100 paths.').default([]),
  auth: wordFrom(['off', 'basic', 'forward']).default('off'),
  auth_url: orNone(authUrl).default(''),
  /** What the login service says about the visitor, beyond the usual headers. */
  auth_headers: z.array(headerName).max(20).default([]),
  /** Where a visitor goes when the login service answers 401, with `rd=` and the URL that they asked for. */
  auth_signin: orNone(pathOrUrl).default(''),
  auth_except: z.array(loginException).max(100, 'A login has at most 100 exceptions.').default([]),
  ratelimit: z
    .strictObject({ requests: z.int().min(1).max(100_000), window: rateWindow })
    .nullable()
    .default(null),
  waf: wordFrom(WAF_MODES).default('off'),
  paranoia: z.int().min(1).max(4).default(1),
  /** Lets WebDAV, git and files through, at the price of not inspecting their bodies. */
  waf_uploads: z.boolean().default(false),
  waf_exclusions: z
    .array(z.strictObject({ rule: ruleId, path: orNone(pathPrefix).default('') }))
    .max(200, 'A host has at most 200 exclusions.')
    .default([]),
};

/** For each protection that is set host by host, whether a host has it. */
export const HAS_PROTECTION = {
  acl: (host) => host.allow.length + host.deny.length + host.path_acls.length > 0,
  waf: (host) => host.waf !== 'off',
  ratelimit: (host) => host.ratelimit !== null,
} satisfies Partial<Record<ProtectionName, (host: Host) => boolean>>;

const AUTHENTIK_OUTPOST = '/outpost.goauthentik.io/';

/** The part of a host that its login service serves: Authentik's outpost, or the folder of both oauth2-proxy's URLs. */
export function loginPagesPath({ auth_url, auth_signin }: Pick<Host, 'auth_url' | 'auth_signin'>): string | undefined {
  const [folder] = (auth_url && /^\/[\w.-]+\//.exec(new URL(auth_url).pathname)) || [];
  return folder && (folder === AUTHENTIK_OUTPOST || auth_signin.startsWith(folder)) ? folder : undefined;
}

/** As in "OPTIONS requests for /api from the LAN". */
export function describeException({ path, from, method }: LoginException): string {
  const parts = [method, 'requests', path && `for ${path}`, from && `from ${from === LAN ? 'the LAN' : from}`];
  return parts.filter(Boolean).join(' ');
}
