import { distinct } from '../../../core/collections.ts';
import { harmlessWarning, type ParsedSite, protectionWarning } from '../../../core/import/parsed-config.ts';
import { authUrl } from '../../../core/model/protection.ts';
import { pathOrUrl } from '../../../core/model/values/redirect.ts';
import type { Json } from '../render/json.ts';
import { locationOf } from './answers.ts';
import { HARMLESS } from './harmless.ts';
import { isSentAnyway } from './headers.ts';
import {
  handlersIn,
  PLACEHOLDER,
  type SourceHandler,
  type SourceHeaderOperations,
  type SourceRoute,
  unsupportedFields,
} from './json.ts';
import { BEHIND_PROXY } from './notes.ts';
import { addressesOf, type ReverseProxy, UPSTREAM_HOST } from './proxy.ts';

interface BasicAuth {
  accounts?: { username: string; password: string }[];
  hash_cache?: Json;
  hash?: Json;
}

interface ResponseHandler {
  match?: { status_code?: number[] };
  routes?: SourceRoute[];
}

interface ForwardAuth extends ReverseProxy {
  rewrite?: { uri?: string; method?: string };
  handle_response?: ResponseHandler[];
}

const BCRYPT = /^\$2[abxy]?\$\d\d\$[./A-Za-z0-9]{53}$/;

const ALWAYS_SENT = /^X-Forwarded-(Method|Uri): \{http\.request\.\1\}$/i;

/** How oauth2-proxy is told where a visitor wanted to go. */
const WAY_BACK = /[?&]rd=(\{http\.request\.scheme\}|https?):\/\/\{http\.request\.host(port)?\}\{http\.request\.uri\}$/;

/** A login service may let the LAN in, and every visitor would now seem to be the proxy in front. */
export const LOGIN_BEHIND_PROXY = protectionWarning(`The address that its login service is told, ${BEHIND_PROXY}`);

export function addLogin(site: ParsedSite, handler: SourceHandler): void {
  if (site.settings.auth) site.warnings.push(protectionWarning('A second login: a host has one.'));
  else {
    if (handler.handler === 'authentication') addBasic(site, handler);
    else addForward(site, handler as ForwardAuth);
    dropEarlierRules(site);
  }
}

/** Here header rules apply after the login, which would thus see what the visitor sent. It strips its own headers itself. */
function dropEarlierRules({ settings, warnings }: ParsedSite): void {
  const own = new Set(settings.auth_headers?.map((name) => `-${name.toLowerCase()}`));
  settings.request_headers &&= settings.request_headers.filter((rule) => !own.has(rule.toLowerCase()));
  if (settings.request_headers?.length) warnings.push(protectionWarning('Header rules that ran before its login.'));
}

function addBasic(site: ParsedSite, { providers, ...rest }: SourceHandler): void {
  const { http_basic, ...others } = (providers ?? {}) as { http_basic?: BasicAuth };
  const { accounts = [], hash, hash_cache, ...ofBasic } = http_basic ?? {};
  site.settings.auth = 'basic';
  site.warnings.push(
    ...unsupportedFields({ ...rest, ...others }, 'its login'),
    ...unsupportedFields(ofBasic, 'its login', /^realm$/),
  );
  for (const { username: name, password } of accounts) {
    // Older Caddyfiles have the hash in base64.
    const found = [password, Buffer.from(password, 'base64').toString()].find((text) => BCRYPT.test(text));
    if (found) site.users.push({ name, hash: found });
    else site.warnings.push(protectionWarning('A password that is not a bcrypt hash.'));
  }
}

function addForward(
  site: ParsedSite,
  { upstreams, transport, headers, rewrite, handle_response = [], ...rest }: ForwardAuth,
): void {
  const { settings, warnings } = site;
  const [service, ...otherServices] = addressesOf({ upstreams, transport }, warnings);
  const origin = service?.includes('://') ? service : `http://${service}`;
  const { uri = '', method, ...ofRewrite } = rewrite ?? {};
  const isPlain = uri.startsWith('/') && !PLACEHOLDER.test(uri) && method === 'GET';
  const url = service && isPlain ? authUrl.safeParse(origin + uri).data : undefined;
  // The first answer that matches counts, so one that could be for a 2xx must not come before the approval.
  const approval = handle_response.find(({ match }) => !isOnlyForRefusals(match));
  const { match, routes = [], ...ofApproval } = approval ?? {};
  const otherAnswers = handle_response.filter((answer) => answer !== approval);
  if (!url || JSON.stringify(match) !== '{"status_code":[2]}') {
    warnings.push(protectionWarning('Its forward login, which is not a plain URL that has to answer 2xx.'));
    return;
  }
  const { trusted_proxies, ...ofProxy }: Json = rest;
  if (trusted_proxies) warnings.push(LOGIN_BEHIND_PROXY);
  warnings.push(
    ...unsupportedFields({ ...ofProxy, ...ofRewrite, ...ofApproval }, 'forward_auth', HARMLESS.proxyOptions),
  );
  if (otherServices.length > 0) warnings.push(harmlessWarning('All login services but the first.'));
  const auth_signin = otherAnswers.length === 1 ? signInPage(otherAnswers[0]) : undefined;
  if (otherAnswers.length > 0 && !auth_signin)
    warnings.push(harmlessWarning("Its own handling of the login service's refusals."));
  if (transport?.tls?.insecure_skip_verify)
    warnings.push(harmlessWarning("Not verifying the login service's certificate."));

  const { set = {}, ...ofRequest } = headers?.request ?? {};
  const extra = Object.entries(set).filter(
    ([name, value]) =>
      !ALWAYS_SENT.test(`${name}: ${value}`) &&
      !isSentAnyway(`${name}: ${value}`) &&
      !(name === 'Host' && transport?.tls && UPSTREAM_HOST.test(String(value))),
  );
  // The service may decide by such a header, and a visitor could now send it.
  warnings.push(
    ...unsupportedFields({ ...Object.fromEntries(extra), ...ofRequest }, 'the headers for its login service'),
  );
  Object.assign(settings, { auth: 'forward', auth_url: url, auth_signin, auth_headers: copiedBy(routes, site) });
}

function isOnlyForRefusals(match: ResponseHandler['match']): boolean {
  return match?.status_code?.every((code) => /^[345]/.test(String(code))) ?? false;
}

/** The page that a 401 redirected to, if that is all that it did. */
function signInPage({ match, routes = [] }: ResponseHandler = {}): string | undefined {
  const [redirect, ...others] = handlersIn(routes);
  const location = redirect && others.length === 0 && !hasMatchers(routes) ? locationOf(redirect) : undefined;
  if (JSON.stringify(match) !== '{"status_code":[401]}' || !location || !WAY_BACK.test(location)) return undefined;
  const page = location.replace(WAY_BACK, '');
  return PLACEHOLDER.test(page) ? undefined : pathOrUrl.safeParse(page).data;
}

function hasMatchers(routes: readonly SourceRoute[]): boolean {
  return routes.some(({ match, handle = [] }) => match || handle.some((handler) => hasMatchers(handler.routes ?? [])));
}

function copiedBy(routes: SourceRoute[], { warnings }: ParsedSite): string[] {
  const stripped: string[] = [];
  const names = handlersIn(routes).flatMap(({ handler, request, ...rest }) => {
    if ((handler !== 'headers' && handler !== 'vars') || Object.keys(rest).length > 0)
      warnings.push(protectionWarning(`The ${handler} handler that follows its login.`));
    const { set = {}, delete: deleted = [], ...ofRequest } = (request ?? {}) as SourceHeaderOperations;
    stripped.push(...deleted);
    warnings.push(...unsupportedFields(ofRequest, 'a header rule that follows its login'));
    return Object.entries(set).flatMap(([name, value]) => {
      if (String(value).toLowerCase() === `{http.reverse_proxy.header.${name.toLowerCase()}}`) return [name];
      warnings.push(protectionWarning(`The header ${name}, which its login sets under another name.`));
      return [];
    });
  });
  if (stripped.some((one) => !names.some((name) => name.toLowerCase() === one.toLowerCase())))
    warnings.push(protectionWarning('The headers that are stripped after its login.'));
  return distinct(names);
}
