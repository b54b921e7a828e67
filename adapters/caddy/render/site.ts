import type { Host } from '../../../core/routing/model.ts';
import type { State } from '../../../core/state/state.ts';
import type { Client } from './client.ts';
import type { RenderContext } from './context.ts';
import type { Json, Route } from './json.ts';
import { protections } from './protection.ts';
import { proxyTo, UNAVAILABLE } from './proxy.ts';

const HSTS = {
  handler: 'headers',
  response: { set: { 'Strict-Transport-Security': ['max-age=31536000'] }, deferred: true },
};

/** The handlers that a request to this host passes through. */
export function siteHandlers(host: Host, state: State, client: Client, context: RenderContext): Json[] {
  const group = state.group.get(host.group);
  const serving: Route[] =
    host.enabled && group
      ? [...protections(host, state, client, context), { handle: [proxyTo(group, state, context.features)] }]
      : [{ handle: [UNAVAILABLE] }];
  return [...(host.hsts ? [HSTS] : []), ...flattened(serving)];
}

/** A subroute costs time on every request, so there is one only where something is matched. */
function flattened(routes: Route[]): Json[] {
  return routes.some(({ match }) => match) ? [{ handler: 'subroute', routes }] : routes.flatMap(({ handle }) => handle);
}
