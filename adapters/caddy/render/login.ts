import { distinct } from '../../../core/collections.ts';
import type { Host } from '../../../core/model/host-schema.ts';
import { loginPagesPath } from '../../../core/model/protection.ts';
import type { State } from '../../../core/model/state.ts';
import { endpointOf, parseAddress } from '../../../core/model/values/address.ts';
import { METHOD_OVERRIDES, PATH_OVERRIDES } from '../../../core/model/values/headers.ts';
import type { RenderInput } from '../../../core/nodes/caddy-api.ts';
import type { ClientAddress } from './client-address.ts';
import type { RenderContext } from './context.ts';
import { type CaddyRoute, type Json, literal, staticResponse, stripHeaders } from './json.ts';
import { surelyWithin } from './path-match.ts';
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

/** Caddy cannot rewrite a target such as `x:http://host/`, so the visitor would pick the page that the service answers. */
const REFUSE_PATHLESS: CaddyRoute = {
  match: [{ not: [{ path: ['/*'] }] }],
  handle: [staticResponse(400, 'A path starts with "/".\n')],
};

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
  const { first, check } =
    host.auth === 'basic'
      ? { first: [], check: [basic(host, input.state, context)] }
      : forward(host, input, client, waf);
  const exceptions = exceptionMatchers(host, client);
  if (exceptions.length === 0) return [...first, { handle: check }];
  const claims = stripHeaders([...FORGEABLE, ...ownIdentityHeaders(host), ...PATH_OVERRIDES, ...METHOD_OVERRIDES]);
  return [...first, { ...claims, match: exceptions }, { match: [{ not: exceptions }], handle: check }];
}

/** A Caddy that takes a proxy for the client would let all its visitors in, so there no range is an exception. */
function exceptionMatchers({ auth_except }: Host, client: ClientAddress): Json[] {
  return auth_except
    .filter(({ from }) => !from || !client.ignoresProxies)
    .map(({ path, from, method }) => ({
      ...(path && surelyWithin(path)),
      ...(from && client.isIn([from])),
      ...(method && { method: [method] }),
    }));
}

/** The spellings with an underscore are among the forgeable ones already. */
function ownIdentityHeaders({ auth_headers }: Host): string[] {
  return auth_headers.map((name) => name.replaceAll('_', '-'));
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

/** `first` applies to every request, and `check` to those that need the login. */
function forward(
  site: Host,
  input: RenderInput,
  client: ClientAddress,
  waf: Json[],
): { first: CaddyRoute[]; check: Json[] } {
  const url = new URL(site.auth_url);
  const identity = identityHeaders(site);
  const { scheme, dial } = endpointOf(parseAddress(url.origin));
  const service = {
    handler: 'reverse_proxy',
    upstreams: [{ dial }],
    transport: transportTo({ scheme, verifyTls: true, keepAlive: !input.withoutKeepAlive?.has(dial) }),
  };
  const always = {
    Host: scheme === 'https' ? ['{http.reverse_proxy.upstream.hostport}'] : undefined,
    'X-Real-Ip': [client.placeholder],
    // The service picks its rules by this, and a trusted proxy may have passed on the visitor's own.
    'X-Forwarded-Host': ['{http.request.hostport}'],
  };
  // The operator's own go only once the service has answered, since it may need one of them, such as Authorization.
  const stripOwn = site.auth_headers.length > 0 ? [stripHeaders(ownIdentityHeaders(site))] : [];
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
    handle_response: [
      { match: { status_code: [2] }, routes: [...stripOwn, ...copyPresent(identity)] },
      ...toSignIn(site, client),
    ],
  };
  const folder = loginPagesPath(site);
  const pages = {
    match: [{ path: [`${folder}*`] }],
    handle: [
      ...waf,
      { ...service, headers: { request: { set: { ...always, 'X-Forwarded-Uri': ['{http.request.uri}'] } } } },
    ],
  };
  return {
    first: [REFUSE_PATHLESS, stripHeaders(FORGEABLE), ...(folder ? [pages] : [])],
    check: [ask, keepEndToEnd(identity)],
  };
}

/** oauth2-proxy only answers 401, and leaves it to the proxy to send a visitor to its page. */
function toSignIn({ auth_signin: page }: Host, client: ClientAddress): Json[] {
  if (!page) return [];
  const back = `${client.scheme}://{http.request.hostport}{http.request.uri}`;
  const Location = [`${literal(page)}${page.includes('?') ? '&' : '?'}rd=${back}`];
  const redirect = { handler: 'static_response', status_code: 302, headers: { Location } };
  return [{ match: { status_code: [401] }, routes: [{ handle: [redirect] }] }];
}

/**
 * The proxy drops every header that the visitor names in `Connection`, even one that the login has set since. So these
 * names are overwritten there, with one that is dropped anyway. Cutting them out could join the rest into another.
 */
function keepEndToEnd(names: readonly string[]): Json {
  const replacement = { search_regexp: `(?i)${names.join('|')}`, replace: 'Proxy-Connection' };
  return { handler: 'headers', request: { replace: { Connection: [replacement] } } };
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
