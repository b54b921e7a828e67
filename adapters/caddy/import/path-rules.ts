import { isDeepStrictEqual } from 'node:util';
import { harmlessWarning, type ParsedSite, protectionWarning } from '../../../core/import/parsed-config.ts';
import type { LoginException } from '../../../core/model/protection.ts';
import { isSamePath, isWithin, routePath } from '../../../core/model/values/path.ts';
import { type Branch, prefixOf, type SampledSite } from './branches.ts';
import { accessNow, destinationOf, isContent, isExcepted } from './site-draft.ts';

/** Gives a site the routes, answers, access lists and exceptions that its paths had, where a host can have them. */
export function addPathRules(site: ParsedSite, main: Branch, sampled: SampledSite): void {
  // Shortest first, so that each is compared with the rules that it would otherwise fall to.
  const named = sampled.branches
    .filter((branch) => branch.isNamed && branch !== sampled.root)
    .sort((a, b) => prefixOf(a).length - prefixOf(b).length || b.path.length - a.path.length);
  for (const branch of named) {
    if (branch.site.upstream) addRoute(site, branch);
    else addAnswer(site, branch, sampled.root);
    addAccessList(site, branch, sampled);
  }
  if (!site.settings.auth) return;
  addExceptions(site, '', main, sampled);
  for (const branch of named.filter(hasPlainPrefix)) addExceptions(site, prefixOf(branch), branch, sampled);
}

function hasPlainPrefix(branch: Branch): boolean {
  return routePath.safeParse(prefixOf(branch)).data === prefixOf(branch);
}

function addRoute(site: ParsedSite, branch: Branch): void {
  const { path, stripped } = branch;
  const { upstream } = branch.site;
  const prefix = prefixOf(branch);
  const wider = destinationOf(site, path);
  if (!upstream || isDeepStrictEqual([upstream, stripped], [wider.upstream, wider.stripped])) return;
  const warn = (why: string): void => void site.warnings.push(protectionWarning(`${path}: ${why}`));
  const strip = stripped !== '';
  if (!hasPlainPrefix(branch) || isSamePath(wider.path, prefix) || (strip && stripped !== prefix)) {
    if (!wider.answer) warn('its route, which is not a plain prefix. Another upstream may get it now.');
    return;
  }
  if (!path.endsWith('*')) warn('matching only that very path. Its route takes all below it too.');
  site.routes.push({ path: prefix, strip, upstream });
}

function addAnswer(site: ParsedSite, branch: Branch, root: Branch): void {
  const { answer } = branch;
  const wider = destinationOf(site, branch.path);
  if (!answer || isDeepStrictEqual(answer, wider.path ? wider.answer : root.answer)) return;
  const { settings } = site;
  const path = prefixOf(branch) || '/';
  const fits = branch.path === '/' ? 'url' in answer : hasPlainPrefix(branch) && !branch.path.endsWith('/');
  // A redirect to below its own path takes only that very path, so it can stand beside a route.
  const isExact = 'url' in answer && isWithin(answer.url, path);
  if (!fits || (isSamePath(wider.path, path) && !isExact)) return;
  if ('url' in answer) settings.path_redirects = [...(settings.path_redirects ?? []), { path, ...answer }];
  else settings.path_responses = [...(settings.path_responses ?? []), { path, ...answer }];
}

function addAccessList(site: ParsedSite, branch: Branch, { visitors }: SampledSite): void {
  const { allow, deny } = branch.site.settings;
  const { path_acls = [] } = site.settings;
  const path = prefixOf(branch);
  if (!allow || !deny || !hasPlainPrefix(branch) || path_acls.some((acl) => isSamePath(acl.path, path))) return;
  if (visitors.some((one) => branch.accessFor(one) === 'refused' && accessNow(site, branch.path, one) !== 'refused'))
    site.settings.path_acls = [...path_acls, { path, allow, deny }];
}

/** An exception comes over only if every request that it covers was spared the login before. */
function addExceptions(site: ParsedSite, path: string, own: Branch, { branches, visitors }: SampledSite): void {
  const { settings } = site;
  const givesAnything = (branch: Branch): boolean => {
    const { upstream, answer } = destinationOf(site, branch.path);
    return Boolean(upstream) || (answer ? isContent(branch.answer) && branch.isNamed : Boolean(settings.redirect));
  };
  const wouldOpen = (exception: LoginException, branch: Branch): boolean =>
    visitors.some(
      (one) =>
        isExcepted(exception, branch.path, one) &&
        branch.accessFor(one) !== 'open' &&
        accessNow(site, branch.path, one) === 'login',
    ) && givesAnything(branch);

  for (const visitor of visitors) {
    if (own.accessFor(visitor) !== 'open' || accessNow(site, own.path, visitor) !== 'login') continue;
    const exception = { path, from: visitor.client ?? '', method: visitor.method ?? '' };
    const opened = branches.filter((branch) => wouldOpen(exception, branch));
    // `/api/*` leaves out `/api`, which an exception here takes in. A redirect keeps that one path from the app.
    const canRedirect = (branch: Branch): boolean => branch.path === path && !destinationOf(site, path).answer;
    if (!(path || exception.from || exception.method) || !givesAnything(own) || !opened.every(canRedirect)) continue;
    if (opened.length > 0) {
      const url = `${encodeURI(path)}/`;
      settings.path_redirects = [...(settings.path_redirects ?? []), { path, url, code: 307 }];
      site.warnings.push(
        harmlessWarning(`${path}: it needed the login, so it now redirects to ${url}, which did not.`),
      );
    }
    settings.auth_except = [...(settings.auth_except ?? []), exception];
  }
}
