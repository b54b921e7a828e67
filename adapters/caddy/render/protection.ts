import type { Host } from '../../../core/model/host-schema.ts';
import { HAS_PROTECTION } from '../../../core/model/protection.ts';
import { restrictsPaths } from '../../../core/model/routes.ts';
import type { State } from '../../../core/model/state.ts';
import { inForce } from '../../../core/model/switch.ts';
import { PATH_OVERRIDES } from '../../../core/model/values/headers.ts';
import type { RenderInput } from '../../../core/nodes/caddy-api.ts';
import type { ClientAddress } from './client-address.ts';
import type { RenderContext } from './context.ts';
import { type CaddyRoute, type Json, staticResponse, stripHeaders } from './json.ts';
import { identityHeaders, loginRoutes } from './login.ts';
import { possiblyWithin } from './path-match.ts';
import { wafHandlers } from './waf/handlers.ts';

const FORBIDDEN = [staticResponse(403, 'Forbidden.\n')];

/** What a request has to get past, the cheapest check first. Logins do not depend on any switch. */
export function protections(
  host: Host,
  input: RenderInput,
  client: ClientAddress,
  context: RenderContext,
): CaddyRoute[] {
  const { state } = input;
  const enforced = (name: 'waf' | 'ratelimit'): boolean =>
    HAS_PROTECTION[name](host) && inForce(state, name) && context.features.has(name);
  const waf = enforced('waf') ? wafHandlers(host, identityHeaders(host)) : [];
  return [
    ...(HAS_PROTECTION.acl(host) && inForce(state, 'acl') ? [accessLists(host, client)] : []),
    ...(restrictsPaths(host) ? [stripHeaders(PATH_OVERRIDES)] : []),
    ...(enforced('ratelimit') ? [{ handle: [rateLimit(host, client)] }] : []),
    ...loginRoutes(host, input, client, context, waf),
    ...(waf.length > 0 ? [{ handle: waf }] : []),
  ];
}

/** A single address is banned by a file of its name, so that banning it needs no reload. */
export function banRoutes(
  state: State,
  ranges: readonly string[],
  client: ClientAddress,
  { bans }: RenderContext,
): CaddyRoute[] {
  if (!bans || !inForce(state, 'crowdsec')) return [];
  const byFile = { file: { root: bans.directory, try_files: [`/${client.placeholder}`] } };
  return [
    {
      match: [byFile, ...(ranges.length > 0 ? [client.isIn(ranges)] : [])],
      handle: FORBIDDEN,
      terminal: true,
    },
  ];
}

function accessLists(host: Host, client: ClientAddress): CaddyRoute {
  const ofPaths = host.path_acls.flatMap((lists) =>
    keptOut(lists, client).map((who) => ({ ...who, ...possiblyWithin(lists.path) })),
  );
  return { match: [...keptOut(host, client), ...ofPaths], handle: FORBIDDEN };
}

function keptOut({ allow, deny }: Pick<Host, 'allow' | 'deny'>, client: ClientAddress): Json[] {
  const denied = deny.length > 0 ? [client.isIn(deny)] : [];
  const notAllowed = allow.length > 0 ? [{ not: [client.isIn(allow)] }] : [];
  return [...denied, ...notAllowed];
}

function rateLimit({ domain, ratelimit }: Host, client: ClientAddress): Json {
  const zone = { key: client.placeholder, window: ratelimit?.window, max_events: ratelimit?.requests };
  return { handler: 'rate_limit', rate_limits: { [domain]: zone } };
}
