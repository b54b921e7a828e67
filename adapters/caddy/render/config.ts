import { groupBy, inKeyOrder } from '../../../core/collections.ts';
import { joinHostPort } from '../../../core/routing/address.ts';
import { isWildcard } from '../../../core/routing/domain.ts';
import type { Host } from '../../../core/routing/model.ts';
import { NO_SUCH_SITE } from '../../../core/routing/pages.ts';
import type { State } from '../../../core/state/state.ts';
import type { RenderContext } from './context.ts';
import { type Json, type Route, respond } from './json.ts';
import { logging } from './logging.ts';
import { siteHandlers } from './site.ts';
import { renderTls } from './tls.ts';

const NOT_FOUND = [respond(404, NO_SUCH_SITE)];

export function markerOf(installation: string): string {
  return `gatehouse-${installation}`;
}

/** Caddy's config for a state. Pure: equal states give equal configs. */
export function renderConfig(state: State, context: RenderContext): Json {
  const hosts = inKeyOrder(state.host);
  const site = (host: Host): Json[] => siteHandlers(host, state, context);
  const tls = renderTls(hosts, state, context);
  const toHttps = [redirectToHttps(context.httpsPort)];
  const http = {
    '@id': markerOf(context.installation),
    http_port: context.httpPort,
    https_port: context.httpsPort,
    servers: {
      http: server(
        context.bind,
        context.httpPort,
        routes(hosts, (host) => (host.tls === 'off' ? site(host) : toHttps)),
      ),
      https: {
        ...server(
          context.bind,
          context.httpsPort,
          routes(hosts, (host) => (host.tls === 'off' ? NOT_FOUND : site(host))),
        ),
        tls_connection_policies: tls.connectionPolicies,
      },
    },
  };
  return { logging: logging(context), apps: { http, ...tls.apps } };
}

function server(bind: string, port: number, hostRoutes: Route[]): Json {
  return {
    listen: [joinHostPort(bind, port)],
    // Certificates and redirects are spelt out, so that no version's defaults come into it.
    automatic_https: { disable: true },
    routes: [...hostRoutes, { handle: NOT_FOUND }],
  };
}

/** Routes are tried in order, so exact hosts come first. Hosts given the very same handlers share a route. */
function routes(hosts: readonly Host[], handlersOf: (host: Host) => Json[]): Route[] {
  return [false, true].flatMap((wildcard) => {
    const sharing = groupBy(
      hosts.filter((host) => isWildcard(host.domain) === wildcard),
      handlersOf,
    );
    return [...sharing].map(([handle, same]) => ({
      match: [{ host: same.map((host) => host.domain) }],
      handle,
      terminal: true,
    }));
  });
}

function redirectToHttps(port: number): Json {
  const location = `https://{http.request.host}${port === 443 ? '' : `:${port}`}{http.request.uri}`;
  return { handler: 'static_response', status_code: 308, headers: { Location: [location] } };
}
