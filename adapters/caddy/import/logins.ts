import { distinct } from '../../../core/collections.ts';
import { guarding, type Site } from '../../../core/import/found.ts';
import { authUrl } from '../../../core/security/model.ts';
import type { Json } from '../render/json.ts';
import { type Handler, type HeaderOperations, handlersIn, type Route, unread } from './json.ts';
import { addressesOf, type ReverseProxy, UPSTREAM_HOST } from './proxy.ts';

interface Basic {
  accounts?: { username: string; password: string }[];
  hash_cache?: Json;
  hash?: Json;
}

interface Forward extends ReverseProxy {
  rewrite?: { uri?: string; method?: string };
  handle_response?: { match?: Json; routes?: Route[] }[];
}

const BCRYPT = /^\$2[abxy]?\$\d\d\$[./A-Za-z0-9]{53}$/;

export function addLogin(site: Site, handler: Handler): void {
  if (site.settings.auth) site.losses.push(guarding('A second login: a host has one.'));
  else if (handler.handler === 'authentication') addBasic(site, handler);
  else addForward(site, handler as Forward);
}

function addBasic(site: Site, { providers, ...rest }: Handler): void {
  const { http_basic, ...others } = (providers ?? {}) as { http_basic?: Basic };
  const { accounts = [], hash, hash_cache, ...ofBasic } = http_basic ?? {};
  site.settings.auth = 'basic';
  site.losses.push(...unread({ ...rest, ...others }, 'its login', true), ...unread(ofBasic, 'its login'));
  for (const { username: name, password } of accounts) {
    // Older Caddyfiles have the hash in base64.
    const found = [password, Buffer.from(password, 'base64').toString()].find((text) => BCRYPT.test(text));
    if (found) site.users.push({ name, hash: found });
    else site.losses.push(guarding('A password that is not a bcrypt hash.'));
  }
}

function addForward(
  site: Site,
  { upstreams, transport, headers, rewrite, handle_response = [], ...rest }: Forward,
): void {
  const { settings, losses } = site;
  const [service, ...spares] = addressesOf({ upstreams, transport }, losses);
  const origin = service?.includes('://') ? service : `http://${service}`;
  const url = service && rewrite?.uri?.startsWith('/') ? authUrl.safeParse(origin + rewrite.uri).data : undefined;
  const [approval, ...otherAnswers] = handle_response;
  if (!url || JSON.stringify(approval?.match) !== '{"status_code":[2]}') {
    losses.push(guarding('Its forward login, which is not a plain URL that has to answer 2xx.'));
    return;
  }
  losses.push(...unread(rest, 'forward_auth'));
  if (spares.length > 0) losses.push({ why: 'All login services but the first.' });
  if (otherAnswers.length > 0) losses.push({ why: "Its own handling of the login service's refusals." });
  if (transport?.tls?.insecure_skip_verify) losses.push({ why: "Not verifying the login service's certificate." });

  const { set = {}, ...ofRequest } = headers?.request ?? {};
  const extra = Object.entries(set).filter(
    ([name, value]) =>
      !/^X-Forwarded-(Method|Uri)$/i.test(name) && !(transport?.tls && UPSTREAM_HOST.test(String(value))),
  );
  // The service may decide by such a header, and a visitor could now send it.
  losses.push(
    ...unread(
      { ...Object.fromEntries(extra), ...ofRequest },
      'the headers for its login service',
      extra.some(([name]) => name !== 'Host'),
    ),
  );
  Object.assign(settings, { auth: 'forward', auth_url: url, auth_headers: copiedBy(approval?.routes ?? [], site) });
}

function copiedBy(routes: Route[], { losses }: Site): string[] {
  const names = handlersIn(routes).flatMap(({ handler, request, ...rest }) => {
    if ((handler !== 'headers' && handler !== 'vars') || Object.keys(rest).length > 0)
      losses.push(guarding(`The ${handler} handler that follows its login.`));
    return Object.entries((request as HeaderOperations | undefined)?.set ?? {}).flatMap(([name, value]) => {
      if (String(value).toLowerCase() === `{http.reverse_proxy.header.${name.toLowerCase()}}`) return [name];
      losses.push(guarding(`The header ${name}, which its login sets under another name.`));
      return [];
    });
  });
  return distinct(names);
}
