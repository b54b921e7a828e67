import type { Host } from '../../../core/routing/model.ts';
import type { State } from '../../../core/state/state.ts';
import type { RenderContext } from './context.ts';
import type { Json } from './json.ts';
import { proxyTo, UNAVAILABLE } from './proxy.ts';

const HSTS = {
  handler: 'headers',
  response: { set: { 'Strict-Transport-Security': ['max-age=31536000'] }, deferred: true },
};

/** The handlers that a request to this host passes through. */
export function siteHandlers(host: Host, state: State, context: RenderContext): Json[] {
  const group = state.group.get(host.group);
  return [...(host.hsts ? [HSTS] : []), host.enabled && group ? proxyTo(group, state, context.features) : UNAVAILABLE];
}
