import { isDeepStrictEqual } from 'node:util';
import { distinct } from '../collections.ts';
import type { Host } from '../model/host-schema.ts';
import {
  describeException,
  HAS_PROTECTION,
  type LoginException,
  type protectionFields,
  WAF_MODES,
} from '../model/protection.ts';
import { restrictsPaths } from '../model/routes.ts';
import { METHOD_OVERRIDES, PATH_OVERRIDES, readHeaderRule } from '../model/values/headers.ts';
import { isSamePath } from '../model/values/path.ts';
import { containsRange } from '../model/values/ranges.ts';
import { shortList } from '../text/format.ts';
import { milliseconds } from '../text/values.ts';
import { unblocks } from './path-protection.ts';

export function isProtected(host: Host): boolean {
  return host.auth !== 'off' || restrictsPaths(host) || Object.values(HAS_PROTECTION).some((has) => has(host));
}

/** For each field that protects a host, how its new value lets more through. A new field does not compile without one. */
const WEAKER: Record<keyof typeof protectionFields, (before: Host, after: Host) => string | false> = {
  allow: (before, { domain, allow }) => allowsMore(before.allow, allow, domain),
  deny: (before, { domain, deny }) => deniesLess(before.deny, deny, domain),
  path_acls(before, { domain, path_acls }) {
    const weakened = before.path_acls.map(({ path, allow, deny }) => {
      const after = path_acls.find((one) => isSamePath(one.path, path));
      return allowsMore(allow, after?.allow ?? [], domain + path) || deniesLess(deny, after?.deny ?? [], domain + path);
    });
    return weakened.filter(Boolean).join('. ');
  },
  auth: (before, { domain, auth }) =>
    before.auth !== 'off' &&
    auth !== before.auth &&
    (auth === 'off' ? `Removing the login of ${domain}` : `Replacing the ${before.auth} login of ${domain}`),
  auth_url: (before, { domain, auth, auth_url }) =>
    bothForward(before.auth, auth) &&
    auth_url !== before.auth_url &&
    `Letting ${auth_url} decide who gets into ${domain}`,
  auth_headers(before, { domain, auth, auth_headers }) {
    const dropped = shortList(before.auth_headers.filter((name) => !auth_headers.includes(name)));
    return bothForward(before.auth, auth) && dropped && `Letting visitors send their own ${dropped} to ${domain}`;
  },
  auth_signin: (before, { domain, auth, auth_signin }) =>
    bothForward(before.auth, auth) &&
    auth_signin !== '' &&
    auth_signin !== before.auth_signin &&
    `Sending the visitors of ${domain} to ${auth_signin} to log in`,
  auth_except(before, { domain, auth_except }) {
    const added = auth_except.filter((exception) => !before.auth_except.some((old) => covers(old, exception)));
    const requests = shortList(added.map(describeException));
    return before.auth !== 'off' && requests && `Letting ${requests} past the login of ${domain}`;
  },
  ratelimit({ ratelimit: before }, { domain, ratelimit: after }) {
    if (!before) return false;
    if (!after) return `Removing the rate limit of ${domain}`;
    const faster = after.requests * milliseconds(before.window) > before.requests * milliseconds(after.window);
    return (faster || after.requests > before.requests) && `Raising the rate limit of ${domain}`;
  },
  waf: (before, { domain, waf }) =>
    WAF_MODES.indexOf(waf) < WAF_MODES.indexOf(before.waf) && `Lowering the WAF of ${domain} to ${waf}`,
  paranoia: (before, { domain, paranoia }) =>
    before.waf !== 'off' && paranoia < before.paranoia && `Lowering the WAF's paranoia for ${domain}`,
  waf_uploads: (before, { domain, waf_uploads }) =>
    before.waf !== 'off' && waf_uploads && !before.waf_uploads && `No longer inspecting uploads to ${domain}`,
  waf_exclusions(before, { domain, waf_exclusions }) {
    const added = waf_exclusions.filter(
      ({ rule, path }) => !before.waf_exclusions.some((old) => old.rule === rule && ['', path].includes(old.path)),
    );
    const rules = shortList(added.map(({ rule }) => String(rule)));
    return before.waf !== 'off' && rules && `No longer applying the WAF's rule ${rules} to ${domain}`;
  },
};

/** Each way in which the second host lets in what the first keeps out. */
export function weakerThan(before: Host, after: Host): string[] {
  return [...Object.values(WEAKER), unblocks].flatMap((weaker) => weaker(before, after) || []);
}

function allowsMore(before: readonly string[], after: readonly string[], place: string): string | false {
  if (before.length === 0) return false;
  if (after.length === 0) return `Opening ${place} to everyone who is not denied`;
  const added = uncovered(after, before);
  return added && `Letting ${added} into ${place}`;
}

function deniesLess(before: readonly string[], after: readonly string[], place: string): string | false {
  const removed = uncovered(before, after);
  return removed && `No longer keeping ${removed} out of ${place}`;
}

/** Whether the first lets through all that the second does. The case of an exception's path counts. */
function covers(wide: LoginException, narrow: LoginException): boolean {
  return (
    `${narrow.path}/`.startsWith(`${wide.path}/`) &&
    ['', narrow.method].includes(wide.method) &&
    (!wide.from || (narrow.from !== '' && containsRange([wide.from], narrow.from)))
  );
}

function uncovered(ranges: readonly string[], by: readonly string[]): string {
  const listed = new Set(by);
  return shortList(ranges.filter((range) => !listed.has(range) && !containsRange(by, range)));
}

function bothForward(...logins: Host['auth'][]): boolean {
  return logins.every((auth) => auth === 'forward');
}

/** Apps take a visitor's name or address from these, because they expect only the proxy to set them. */
const TRUSTED_HEADER =
  /^((x-)?remote-.+|x-(authentik|auth-request|webauth)-.+|x-forwarded-(for|user|email|groups|preferred-username)|forwarded|x-real-ip|(x|true)-client-ip|cf-connecting-ip)$/;

/**
 * The headers about the visitor whose rules differ, or whose rules come to override a login's answer. They count on a
 * host without a login too, since a rule would still be there when it gets one.
 */
export function overriddenHeaders(before: Host | undefined, after: Host): string[] {
  const names = distinct([...(before?.request_headers ?? []), ...after.request_headers].map(nameIn));
  return names.filter((name) => {
    const rulesOf = (host: Host | undefined): string[] =>
      host?.request_headers.filter((rule) => nameIn(rule) === name) ?? [];
    if (isDeepStrictEqual(rulesOf(before), rulesOf(after)))
      return isSetByLogin(after, name) && !isSetByLogin(before, name);
    return TRUSTED_HEADER.test(spelling(name)) || isSetByLogin(after, name);
  });
}

/** The headers whose rules come to give the app another path or method than the host's protections judged. */
export function overriddenRequests(before: Host | undefined, after: Host): string[] {
  const known = before ? overridingRules(before) : [];
  return overridingRules(after)
    .filter((rule) => !known.includes(rule))
    .map(nameIn);
}

function overridingRules(host: Host): string[] {
  if (!restrictsPaths(host) && host.auth !== 'forward' && host.auth_except.length === 0) return [];
  const overrides = [...PATH_OVERRIDES, ...METHOD_OVERRIDES].map(spelling);
  return host.request_headers.filter(
    (rule) => readHeaderRule(rule).value && overrides.includes(spelling(nameIn(rule))),
  );
}

function isSetByLogin(host: Host | undefined, name: string): boolean {
  if (host?.auth !== 'forward') return false;
  return TRUSTED_HEADER.test(spelling(name)) || host.auth_headers.map(spelling).includes(spelling(name));
}

function nameIn(rule: string): string {
  return readHeaderRule(rule).name;
}

/** Many frameworks read `remote_user` as `Remote-User`. */
function spelling(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}
