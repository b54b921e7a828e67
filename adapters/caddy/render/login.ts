import { distinct } from '../../../core/collections.ts';
import type { Host } from '../../../core/model/host-schema.ts';
import type { State } from '../../../core/model/state.ts';
import { endpointOf, parseAddress } from '../../../core/model/values/address.ts';
import type { RenderInput } from '../../../core/nodes/caddy-api.ts';
import type { ClientAddress } from './client-address.ts';
import type { RenderContext } from './context.ts';
import type { CaddyRoute, Json } from './json.ts';
import { transportTo } from './transport.ts';

/** What Authelia, Authentik and oauth2-proxy say about a visitor. */
const IDENTITY_HEADERS = [
  ...['User', 'Groups', 'Email', 'Name'].map((field) => `Remote-${field}`),
  ...['Username', 'Groups', 'Entitlements', 'Email', 'Name', 'Uid', 'Jwt'].map((field) => `X-Authentik-${field}`),
  ...['User', 'Groups', 'Email', 'Preferred-Username'].map((field) => `X-Auth-Request-${field}`),
  ...['User', 'Email'].map((field) => `X-Forwarded-${field}`),
];

/** Many frameworks read Remote_User as Remote-User, so no name with an underscore gets through, as in nginx. */
const FORGEABLE = [...IDENTITY_HEADERS, 'X-Authentik-*', 'X-Auth-Request-*', '*_*'];

/** Some services would judge the URL that a visitor claims in the first two, or take up the WebSocket themselves. */
const WITHHELD_FROM_LOGIN_SERVICE = ['X-Original-Url', 'X-Original-Method', 'Connection', 'Upgrade'];

const AUTHENTIK_OUTPOST = '/outpost.goauthentik.io/';

/** The headers that reach the app from the login service, and never from a visitor. */
export function identityHeaders({ auth, auth_headers }: Host): string[] {
  return auth === 'forward' ? distinct([...IDENTITY_HEADERS, ...auth_headers]) : [];
}

/** `waf` guards the login's own pages, which anyone can reach and which never get to the routes after these. */
export function loginRoutes(
  host: Host,
  input: RenderInput,
  client: ClientAddress,
  context: RenderContext,
  waf: Json[],
): CaddyRoute[] {
  if (host.auth === 'off') return [];
  return host.auth === 'basic'
    ? [{ handle: [basic(host, input.state, context)] }]
    : forward(host, input, client, identityHeaders(host), waf);
}

/** A hash that cannot be opened is left out. With none left, nobody gets in. */
function basic({ domain }: Host, state: State, { secrets }: RenderContext): Json {
  const accounts = (state.login.get(domain)?.users ?? []).flatMap(({ name, hash }) => {
    const opened = secrets.open(hash);
    return opened ? [{ username: name, password: Buffer.from(opened).toString('base64') }] : [];
  });
  return {
    handler: 'authentication',
    providers: { http_basic: { accounts, hash: { algorithm: 'bcrypt' }, hash_cache: {} } },
  };
}

function forward(
  { auth_url, auth_headers }: Host,
  input: RenderInput,
  client: ClientAddress,
  identity: string[],
  waf: Json[],
): CaddyRoute[] {
  const url = new URL(auth_url);
  const { scheme, dial } = endpointOf(parseAddress(url.origin));
  const service = {
    handler: 'reverse_proxy',
    upstreams: [{ dial }],
    transport: transportTo({ scheme, verifyTls: true, keepAlive: !input.withoutKeepAlive?.has(dial) }),
  };
  const always = {
    Host: scheme === 'https' ? ['{http.reverse_proxy.upstream.hostport}'] : undefined,
    'X-Real-Ip': [client.placeholder],
  };
  // The operator's own go only once the service has answered, since it may need one of them, such as Authorization.
  const stripOwn = auth_headers.length > 0 ? [strip(auth_headers.map((name) => name.replaceAll('_', '-')))] : [];
  const ask = {
    ...service,
    // Without a `?`, the visitor's own query would reach the login service as parameters.
    rewrite: { method: 'GET', uri: `${url.pathname}${url.search || '?'}` },
    headers: {
      request: {
        delete: WITHHELD_FROM_LOGIN_SERVICE,
        set: { ...always, 'X-Forwarded-Method': ['{http.request.method}'], 'X-Forwarded-Uri': ['{http.request.uri}'] },
      },
    },
    handle_response: [{ match: { status_code: [2] }, routes: [...stripOwn, ...copyPresent(identity)] }],
  };
  const outpost = {
    match: [{ path: [`${AUTHENTIK_OUTPOST}*`] }],
    handle: [...waf, { ...service, headers: { request: { set: always } } }],
  };
  return [
    strip(FORGEABLE),
    ...(url.pathname.startsWith(AUTHENTIK_OUTPOST) ? [outpost] : []),
    { handle: [ask, keepEndToEnd(identity)] },
  ];
}

/**
 * The proxy drops every header that the visitor names in `Connection`, even one that the login has set since. So these
 * names are overwritten there, with one that is dropped anyway. Cutting them out could join the rest into another.
 */
function keepEndToEnd(names: readonly string[]): Json {
  const replacement = { search_regexp: `(?i)${names.join('|')}`, replace: 'Proxy-Connection' };
  return { handler: 'headers', request: { replace: { Connection: [replacement] } } };
}

function strip(names: string[]): CaddyRoute {
  return { handle: [{ handler: 'headers', request: { delete: names } }] };
}

/** Through variables, because Caddy 2.6 cannot match on a placeholder, and would send a missing one as its own name. */
function copyPresent(names: readonly string[]): CaddyRoute[] {
  const answered = (name: string): string => `{http.reverse_proxy.header.${name}}`;
  const variables = Object.fromEntries(names.map((name) => [`login_${name}`, answered(name)]));
  return [
    { handle: [{ handler: 'vars', ...variables }] },
    ...names.map((name) => ({
      match: [{ not: [{ vars: { [`login_${name}`]: [''] } }] }],
      handle: [{ handler: 'headers', request: { set: { [name]: [answered(name)] } } }],
    })),
  ];
}
