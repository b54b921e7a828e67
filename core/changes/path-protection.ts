import { distinct } from '../collections.ts';
import type { Edit } from '../model/edits.ts';
import type { Host } from '../model/host-schema.ts';
import { gainedNodes } from '../model/placement.ts';
import { isBlock, longestFirst, type ProxyRoute, type Route, restrictsPaths } from '../model/routes.ts';
import { isWithin } from '../model/values/path.ts';
import { shortList } from '../text/format.ts';

// How routes can undo what protects a host path by path: its blocks, its paths' lists and its login's exceptions.

/** A block is lifted by removing it, and in part by a longer route. */
export function unblocks(before: Host, after: Host): string | false {
  const paths = distinct([...before.path_responses, ...after.routes].map(({ path }) => path));
  const opened = shortList(paths.filter((path) => isBlocked(before, path) && !isBlocked(after, path)));
  return opened && `No longer blocking ${opened} at ${after.domain}`;
}

/** Other responses and redirects do not count, since an operator may remove them. */
function isBlocked({ path_responses, routes }: Host, path: string): boolean {
  const route = longestFirst([...path_responses.filter(isBlock), ...routes]).find((one) => isWithin(path, one.path));
  return route !== undefined && isBlock(route);
}

/** Without its route, a path that skips the login would lead to an upstream that the exception was not made for. */
export function reroutedExceptions(before: Host, after: Host): string[] {
  return before.routes
    .filter(({ path }) => skipsLogin(after, path) && !after.routes.some((route) => route.path === path))
    .map(({ path }) => `Sending requests for ${after.domain}${path} that skip the login to another upstream`);
}

/** Whether only an admin may remove a route. */
export function protectsHost(host: Host, route: Route): boolean {
  return isBlock(route) || ('group' in route && skipsLogin(host, route.path));
}

/** Whether a new route of `host` would show one of the owner's upstreams at paths that the owner's rules miss. */
export function escapesPathRules(
  owner: Host,
  host: Host,
  { path, strip }: ProxyRoute,
  toMainUpstream: boolean,
): boolean {
  if (owner.auth !== 'off' && skipsLogin(host, path)) return true;
  if (!restrictsPaths(owner)) return false;
  // The main upstream already gets every path as it is, unless that is blocked.
  return strip || !toMainUpstream || owner.path_responses.some((one) => isBlock(one) && isWithin(path, one.path));
}

/** An operator may add a block or take a host off a node, and cannot take that back. */
export function undoNeedsAdmin(edits: readonly Edit[]): boolean {
  return edits.some(
    ({ kind, before, after }) =>
      kind === 'host' &&
      before &&
      after &&
      (unblocks(after, before) || gainedNodes(after, before) || reroutedExceptions(after, before).length > 0),
  );
}

/** Whether an exception for a path covers any of a route. */
function skipsLogin({ auth_except }: Host, routePath: string): boolean {
  return auth_except.some(({ path }) => path && (isWithin(path, routePath) || isWithin(routePath, path)));
}
