import { isDeepStrictEqual } from 'node:util';
import {
  harmlessWarning,
  type ImportWarning,
  type ParsedSite,
  protectionWarning,
} from '../../../core/import/parsed-config.ts';
import { readHeaderRule } from '../../../core/model/values/headers.ts';
import type { Branch, SampledSite } from './branches.ts';
import { accessNow, type Destination, destinationOf, isContent } from './site-draft.ts';
import type { Visitor } from './trace.ts';

/** An answer here is content, where elsewhere it hides something. */
const PUBLIC_PATHS = /^\/(\.well-known(\/.*)?|robots\.txt|favicon\.ico|_?healthz?|ping)$/;

/** A fixed answer is plain text here, or JSON if its body is. */
const USUAL_TYPE = /^Content-Type: (text\/plain|application\/json)(; ?charset=utf-8)?$/i;

/** All that the site would now do otherwise for one path. This is the check that keeps the other steps honest. */
export function differences(site: ParsedSite, branch: Branch, { root, visitors }: SampledSite): ImportWarning[] {
  const now = destinationOf(site, branch.path);
  const isSameAnswer = now.answer !== undefined && isDeepStrictEqual(now.answer, branch.answer);
  const isHostRedirect = !now.path && Boolean(site.settings.redirect);
  const isExposed = Boolean(now.upstream) || (isSameAnswer && isContent(now.answer)) || isHostRedirect;
  const own = branch.site.warnings.map(({ why, protects }) => ({ why, protects: protects && isExposed }));

  if (now.upstream && branch.site.upstream)
    return [
      ...own,
      ...ofAccess(site, branch, visitors),
      ...ofRequests(site, branch.site),
      ...ofResponses(site, branch),
    ];
  if (now.upstream)
    return [...own, { why: 'keeping it from the upstream, which gets it now.', protects: hid(site, branch, now) }];
  if (isSameAnswer)
    return isExposed ? [...own, ...ofAccess(site, branch, visitors), ...ofResponses(site, branch)] : own;
  if (now.answer && !branch.site.upstream && !branch.site.settings.redirect && !branch.answer) return own;
  if (now.answer) return [...own, harmlessWarning(`what it did, as the answer for ${now.path} covers it now.`)];
  const isAsRoot = isDeepStrictEqual(
    branch.answer ?? branch.site.settings.redirect,
    root.answer ?? site.settings.redirect,
  );
  if (!isAsRoot) return [...own, harmlessWarning('its own answer.')];
  return isHostRedirect ? [...own, ...ofAccess(site, branch, visitors)] : own;
}

/** Whether a path that was not proxied now gives a visitor anything that they could not get before. */
function hid(site: ParsedSite, { path, site: own, answer, refuses }: Branch, now: Destination): boolean {
  if (refuses || (own.settings.auth !== undefined && !site.settings.auth)) return true;
  // Stripped, `/app` asks the upstream for the same as `/app/` does.
  return !(PUBLIC_PATHS.test(path) || (now.stripped === path && !own.settings.redirect && !answer));
}

function ofAccess(site: ParsedSite, branch: Branch, visitors: Visitor[]): ImportWarning[] {
  const loginOf = ({ settings: { auth, auth_url, auth_headers, auth_signin }, users }: ParsedSite): unknown =>
    auth && [auth_url, auth_headers, auth_signin, users];
  const isSameLogin = isDeepStrictEqual(loginOf(site), loginOf(branch.site));
  return visitors.flatMap((visitor) => {
    const [before, now] = [branch.accessFor(visitor), accessNow(site, branch.path, visitor)];
    if (now === 'refused') return before === now ? [] : harmlessWarning('its exemption from the access list.');
    if (before === 'refused') return protectionWarning('its own access list.');
    if (before === 'open') return before === now ? [] : harmlessWarning('its exemption from the login.');
    return before === now && isSameLogin ? [] : protectionWarning('its own login. A host has one for all its paths.');
  });
}

/** A host has one set of settings for all its paths. */
function ofRequests({ settings: ours }: ParsedSite, { settings: theirs }: ParsedSite): ImportWarning[] {
  const warnings: ImportWarning[] = [];
  if (ours.max_body !== theirs.max_body)
    warnings.push(
      theirs.max_body
        ? protectionWarning('its own body limit. A host has one for all its paths.')
        : harmlessWarning('its exemption from the body limit.'),
    );
  const [ourRules = [], theirRules = []] = [ours.request_headers, theirs.request_headers];
  const gained = ourRules.filter((rule) => !theirRules.includes(rule));
  // A header that the host sets may grant something that this path did not have.
  const protects =
    theirRules.some((rule) => !ourRules.includes(rule)) || gained.some((rule) => readHeaderRule(rule).value);
  if (protects || gained.length > 0) warnings.push({ why: "its own request headers. The host's apply.", protects });
  return warnings;
}

function ofResponses({ settings: ours }: ParsedSite, { site: { settings: theirs }, answer }: Branch): ImportWarning[] {
  const rulesOf = ({ response_headers = [] }: ParsedSite['settings']): string[] =>
    response_headers.filter((rule) => !(answer && USUAL_TYPE.test(rule)));
  return [
    ...(isDeepStrictEqual(rulesOf(ours), rulesOf(theirs)) ? [] : ['response_headers']),
    ...(answer || ours.compress === theirs.compress ? [] : ['compress']),
  ].map((field) => harmlessWarning(`its own ${field}. The host's apply.`));
}
