import type { Host } from '../../../core/model/host-schema.ts';
import { isBlock, isExact, longestFirst, type PathRedirect, type PathResponse } from '../../../core/model/routes.ts';
import { isWithin } from '../../../core/model/values/path.ts';
import { parseJson } from '../../../core/text/decode.ts';
import { type CaddyRoute, type Json, literal, nonEmpty, staticResponse } from './json.ts';
import { possiblyWithin, surelyWithin } from './path-match.ts';

/** The paths that Caddy answers itself. They come before the routes to upstreams, and leave the longer of those out. */
export function pathAnswers(host: Host): CaddyRoute[] {
  return longestFirst([...host.path_redirects, ...host.path_responses]).map((route) => ({
    match: [matcherOf(host, route)],
    handle: ['url' in route ? redirect(route) : response(route)],
  }));
}

function matcherOf(host: Host, route: PathRedirect | PathResponse): Json {
  if (isExact(host, route)) return { path: [route.path] };
  const longer = host.routes.map(({ path }) => path).filter((path) => isWithin(path, route.path));
  // A longer route is an exception to a block. Under any other answer it matches as usual.
  const takenByRoute = isBlock(route) ? surelyWithin : (path: string) => ({ path: [path, `${path}/*`] });
  return { ...possiblyWithin(route.path), not: nonEmpty(longer.map(takenByRoute)) };
}

function redirect({ url, code }: PathRedirect): Json {
  return { handler: 'static_response', status_code: code, headers: { Location: [literal(url)] } };
}

/** Never HTML, so that a body cannot run a script in the app's name. */
function response({ status, body }: PathResponse): Json {
  const type = parseJson(body) instanceof Object ? { 'Content-Type': ['application/json'] } : undefined;
  return staticResponse(status, body, { ...type, 'X-Content-Type-Options': ['nosniff'] });
}
