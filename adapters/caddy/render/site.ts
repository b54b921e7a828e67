import type { Host } from '../../../core/model/host-schema.ts';
import { longestFirst } from '../../../core/model/routes.ts';
import { bytesIn } from '../../../core/model/values/size.ts';
import type { RenderInput } from '../../../core/nodes/caddy-api.ts';
import type { ClientAddress } from './client-address.ts';
import type { RenderContext } from './context.ts';
import { headerOperations } from './headers.ts';
import { type CaddyRoute, type Json, literal, staticResponse } from './json.ts';
import { maintenancePage } from './pages.ts';
import { pathAnswers } from './path-answers.ts';
import { protections } from './protection.ts';
import { proxyTo, UNAVAILABLE } from './proxy.ts';

const HSTS = 'Strict-Transport-Security: max-age=31536000';
const COMPRESS = { handler: 'encode', encodings: { zstd: {}, gzip: {} }, prefer: ['zstd', 'gzip'] };

/** The handlers that a request to this host passes through. */
export function siteHandlers(host: Host, input: RenderInput, client: ClientAddress, context: RenderContext): Json[] {
  const response = headerOperations([...(host.hsts ? [HSTS] : []), ...host.response_headers], client);
  const serving = host.enabled
    ? [...protections(host, input, client, context), ...destinations(host, input, client, context)]
    : [{ handle: [UNAVAILABLE] }];
  return [
    ...(response ? [{ handler: 'headers', response: { ...response, deferred: true } }] : []),
    ...(host.max_body ? [{ handler: 'request_body', max_size: bytesIn(host.max_body) }] : []),
    ...(host.compress ? [COMPRESS] : []),
    ...flattened(serving),
  ];
}

function destinations(
  host: Host,
  input: RenderInput,
  client: ClientAddress,
  { features }: RenderContext,
): CaddyRoute[] {
  if (host.maintenance) return [{ handle: [maintenancePage(host.maintenance)] }];
  const proxy = (name: string, strippedPrefix = ''): Json => {
    const group = input.state.group.get(name);
    return group ? proxyTo(group, { host, client, strippedPrefix }, input, features) : UNAVAILABLE;
  };
  const byPath = longestFirst(host.routes).map(({ path, group, strip }) => ({
    // Two patterns, so that /api takes /api/v1 and leaves /apiary.
    match: [{ path: [path, `${path}/*`] }],
    // Caddy strips byte by byte, and misses a letter that is not ASCII unless it is spelt as in the URL.
    handle: [
      ...(strip ? [{ handler: 'rewrite', strip_path_prefix: encodeURI(path) }] : []),
      proxy(group, strip ? path : ''),
    ],
  }));
  return [
    ...tooLarge(host),
    ...pathAnswers(host),
    ...byPath,
    { handle: [host.redirect ? redirect(host.redirect) : proxy(host.group)] },
  ];
}

/** Left to `request_body`, a body that states its length would reach the upstream in part, and on Caddy 2.6 end in a 502. */
function tooLarge({ max_body }: Host): CaddyRoute[] {
  if (!max_body) return [];
  const length = '{http.request.header.Content-Length}';
  const expression = `${length} != "" && int(${length}) > ${bytesIn(max_body)}`;
  return [{ match: [{ expression }], handle: [staticResponse(413, `The request is larger than ${max_body}.\n`)] }];
}

function redirect({ url, code, keep_path }: NonNullable<Host['redirect']>): Json {
  const location = keep_path ? `${literal(url.replace(/\/$/, ''))}{http.request.uri}` : literal(url);
  return { handler: 'static_response', status_code: code, headers: { Location: [location] } };
}

/** A subroute costs time on every request, so there is one only where something is matched. */
function flattened(routes: CaddyRoute[]): Json[] {
  return routes.some(({ match }) => match) ? [{ handler: 'subroute', routes }] : routes.flatMap(({ handle }) => handle);
}
