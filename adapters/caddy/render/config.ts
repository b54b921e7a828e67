import { distinct, inKeyOrder, memoize } from '../../../core/collections.ts';
import { findHost, groupsOf, hostsByEveryName, inService } from '../../../core/model/host-lookup.ts';
import type { Host } from '../../../core/model/host-schema.ts';
import type { State } from '../../../core/model/state.ts';
import { endpointOf, joinHostPort } from '../../../core/model/values/address.ts';
import type { RenderInput } from '../../../core/nodes/caddy-api.ts';
import { clientAddressOf } from './client-address.ts';
import type { RenderContext } from './context.ts';
import { hostRoutes } from './host-routes.ts';
import { redirectToHttps } from './https-redirect.ts';
import type { CaddyRoute, Json } from './json.ts';
import { countsTraffic, logging } from './logging.ts';
import { NOT_FOUND, outagePage } from './pages.ts';
import { probeServer } from './probe-server.ts';
import { banRoutes } from './protection.ts';
import { sharingEqual } from './serialize.ts';
import type { SiteCache } from './site-cache.ts';
import { renderTls } from './tls.ts';
import { wrongPortRoutes } from './wrong-port.ts';

const OUTAGE: CaddyRoute = {
  match: [{ vars: { '{http.error.status_code}': ['502', '503', '504'] } }],
  handle: [outagePage('{http.error.status_code}')],
};

export function markerOf(installation: string): string {
  return `gatehouse-${installation}`;
}

/** Caddy's config for a state. Pure: equal input gives equal configs. */
export async function renderConfig(input: RenderInput, context: RenderContext, cache: SiteCache): Promise<Json> {
  const { state, bannedRanges } = input;
  const handlersByHost = await cache.handlersOfEach(input, context);
  const names = inKeyOrder(hostsByEveryName(state));
  const client = clientAddressOf(state, context.features);
  const bans = banRoutes(state, bannedRanges, client, context);
  const accessLog = bans.length > 0 ? context.bans?.accessLog : undefined;
  const shared = sharingEqual();
  const site = memoize((host: Host) => {
    const handlers = handlersByHost.get(host) ?? NOT_FOUND;
    // A page is far larger than a proxy, and the same for many hosts.
    return inService(host) ? handlers : shared(handlers);
  });
  const domains = names.map(({ domain }) => domain);
  const routes = (handlersOf: (host: Host) => Json[]): CaddyRoute[] =>
    hostRoutes(domains, (name) => handlersOf(findHost(state, name)), context.features);
  const tls = renderTls(state, context);
  const toHttps = [redirectToHttps(context)];
  const server = (ports: number[], sites: CaddyRoute[]): Json => ({
    listen: ports.map((port) => joinHostPort(context.bind, port)),
    // Certificates and redirects are spelt out, so that no version's defaults come into it.
    automatic_https: { disable: true },
    logs: accessLog || countsTraffic(state, context) ? {} : undefined,
    ...client.serverFields,
    routes: [
      ...client.routes,
      ...bans,
      ...sites,
      { handle: NOT_FOUND, terminal: true },
      ...drainingRoutes(input, context),
    ],
    errors: { routes: [OUTAGE] },
  });
  const { httpPort, httpsPort } = context;
  const protocols = takesPlainHttp2(state, context) ? ['h1', 'h2', 'h2c', 'h3'] : undefined;
  const secure = { tls_connection_policies: tls.connectionPolicies };
  // Behind a trusted proxy a site is served on both ports. One server for both spares loading each site twice.
  const servers = client.forwardedHttps
    ? {
        https: {
          ...server(
            [httpPort, httpsPort],
            [...wrongPortRoutes(names, client.forwardedHttps, context), ...routes(site)],
          ),
          ...secure,
          protocols,
        },
      }
    : {
        http: {
          ...server(
            [httpPort],
            routes((host) => (host.tls === 'off' ? site(host) : toHttps)),
          ),
          protocols,
        },
        https: {
          ...server(
            [httpsPort],
            routes((host) => (host.tls === 'off' ? NOT_FOUND : site(host))),
          ),
          ...secure,
        },
      };
  const http = {
    '@id': markerOf(context.installation),
    http_port: httpPort,
    https_port: httpsPort,
    servers: { ...servers, probe: context.probeSocket && probeServer(context.probeSocket, input, context) },
  };
  return { logging: logging(state, context, accessLog), apps: { http, ...tls.apps } };
}

/**
 * A gRPC client reaches a host that has no TLS only over h2c. Older versions serve such a connection by the config that
 * it began under for ever, so a new access list or login would not stop it.
 */
function takesPlainHttp2({ host: hosts, group: groups }: State, { features }: RenderContext): boolean {
  const isH2c = (name: string): boolean => endpointOf(groups.get(name)?.targets[0]?.address ?? '').scheme === 'h2c';
  return (
    features.has('native_h2c') && [...hosts.values()].some((host) => host.tls === 'off' && groupsOf(host).some(isH2c))
  );
}

/** Caddy counts requests only for addresses in its config, so those going out of service get a route that no request reaches. */
function drainingRoutes({ state, draining, dialing }: RenderInput, { features }: RenderContext): CaddyRoute[] {
  // A Caddy that dials through files counts every address, and such a route would hide that count behind its own.
  if (dialing && features.has('dial_files')) return [];
  const disabled = [...state.group.values()].flatMap(({ targets }) => targets.filter(({ enabled }) => !enabled));
  const dials = distinct([...draining, ...disabled.map(({ address }) => endpointOf(address).dial)]);
  const upstreams = dials.sort().map((dial) => ({ dial }));
  return upstreams.length > 0 ? [{ handle: [{ handler: 'reverse_proxy', upstreams }] }] : [];
}
