import { z } from 'zod';
import type { Host } from './host-schema.ts';
import { groupName } from './values/domain.ts';
import { isSamePath, isWithin, pathPrefix, routePath } from './values/path.ts';
import { pathOrUrl, REDIRECT_CODES } from './values/redirect.ts';

export const responseStatus = z
  .int()
  .refine(
    (status) => (status >= 200 && status < 300) || (status >= 400 && status < 600),
    'Use a status from 200 to 299 or from 400 to 599. For one in between, add a redirect.',
  );

export const responseBody = z
  .string()
  .max(4000, 'A body is at most 4,000 characters long.')
  .refine((text) => !/[^\P{Cc}\t\r\n]/u.test(text), 'A body is text, and cannot hold a control character.')
  .transform((text) => text.toWellFormed());

export function canHaveBody(status: number): boolean {
  return status !== 204 && status !== 205;
}

export const pathRedirectSchema = z.strictObject({
  path: pathPrefix,
  url: pathOrUrl,
  code: z.literal(REDIRECT_CODES).default(302),
});

/** What a host does with a path in place of the usual: another upstream, a fixed response or a redirect. */
export const routeFields = {
  routes: z
    .array(z.strictObject({ path: routePath, group: groupName, strip: z.boolean().default(false) }))
    .max(100, 'A host has at most 100 routes.')
    .default([]),
  path_responses: z
    .array(z.strictObject({ path: routePath, status: responseStatus, body: responseBody.default('') }))
    .max(100, 'A host has at most 100 fixed responses.')
    .default([]),
  path_redirects: z.array(pathRedirectSchema).max(100, 'A host has at most 100 redirects of paths.').default([]),
};

export type ProxyRoute = Host['routes'][number];
export type PathResponse = Host['path_responses'][number];
export type PathRedirect = Host['path_redirects'][number];
export type Route = ProxyRoute | PathResponse | PathRedirect;

export function longestFirst<Item extends { path: string }>(routes: readonly Item[]): Item[] {
  return routes.toSorted((a, b) => b.path.length - a.path.length);
}

/** Routes of every kind, in the order that they are tried. */
export function allRoutes({ path_redirects, path_responses, routes }: Host): Route[] {
  return longestFirst([...path_redirects, ...path_responses, ...routes]);
}

/** The routes to upstreams, with the host's own upstream as one for the empty path. */
export function proxyRoutes({ group, routes }: Host): ProxyRoute[] {
  return [{ path: '', strip: false, group }, ...routes];
}

/** The route that takes a plainly spelt path. */
export function routeFor(host: Host, path: string): Route | undefined {
  return allRoutes(host).find((route) =>
    isExact(host, route) ? isSamePath(route.path, path) : isWithin(path, route.path),
  );
}

/** A response with an error status is a protection: it is there to keep visitors from that part of the app. */
export function isBlock(route: Route): boolean {
  return 'status' in route && route.status >= 400;
}

/** Whether a part of the host is closed to some or all by its path. */
export function restrictsPaths({ path_acls, path_responses }: Host): boolean {
  return path_acls.length > 0 || path_responses.some(isBlock);
}

/** A redirect of the front page, or from `/app` to `/app/`, leaves alone what is below its path. */
export function isExact(host: Host, route: Route): boolean {
  if (!('url' in route)) return false;
  const destination = pathOnHost(host, route.url);
  return route.path === '/' || (destination !== undefined && isWithin(destination, route.path));
}

/** The path that a redirect leads to, if it stays on the host. */
function pathOnHost({ domain, aliases, tls }: Host, url: string): string | undefined {
  const to = new URL(url, 'http://relative');
  const isOwn = [domain, ...aliases].includes(to.host) && (tls !== 'off' || to.protocol === 'http:');
  return url.startsWith('/') || isOwn ? unescaped(to.pathname) : undefined;
}

function unescaped(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

export function* routeProblems(host: Host): Generator<string> {
  const { domain, path_responses, path_redirects } = host;
  const keys = allRoutes(host).map((route) => `${route.path.toLowerCase()} ${isExact(host, route)}`);
  if (new Set(keys).size < keys.length) yield `${domain} would have two routes for one path.`;
  for (const { path, status, body } of path_responses)
    if (body && !canHaveBody(status)) yield `${domain}${path} cannot have a body with the status ${status}.`;
  for (const redirect of path_redirects)
    if (leadsBack(host, redirect)) yield `${domain}${redirect.path} would redirect to itself for ever.`;
}

function leadsBack(host: Host, start: PathRedirect): boolean {
  const passed = new Set<Route>();
  let route: Route | undefined = start;
  while (route && 'url' in route && !passed.has(route)) {
    passed.add(route);
    const path = pathOnHost(host, route.url);
    route = path === undefined ? undefined : routeFor(host, path);
  }
  return route === start;
}
