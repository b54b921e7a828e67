import { sameItems } from '../../../core/collections.ts';
import { caddyRunsCheck } from '../../../core/health/check.ts';
import type { Group } from '../../../core/model/group.ts';
import { groupsOf } from '../../../core/model/host-lookup.ts';
import type { Host } from '../../../core/model/host-schema.ts';
import { EMPTY_STATE, type State } from '../../../core/model/state.ts';
import type { RenderInput } from '../../../core/nodes/caddy-api.ts';
import { mapInSlices } from '../../../core/slices.ts';
import { clientAddressOf } from './client-address.ts';
import type { RenderContext } from './context.ts';
import type { Json } from './json.ts';
import { preserialized } from './serialize.ts';
import { siteHandlers } from './site.ts';

interface CachedSite {
  groups: Group[];
  handlers: Json[];
}

/**
 * Renders only the sites that a change has touched. A site is shown nothing but what its entry is keyed by, so none can
 * depend on something that has changed unnoticed.
 */
export class SiteCache {
  /** What every site depends on. */
  #common: unknown[] = [];
  #sites = new WeakMap<Host, CachedSite>();

  async handlersOfEach(input: RenderInput, context: RenderContext): Promise<Map<Host, Json[]>> {
    const { state, bannedRanges, draining, ...rest } = input;
    const { secrets, ...settings } = context;
    const common = [state.switch, state.setting, ...Object.entries({ ...rest, ...settings }).flat()];
    if (!sameItems(common, this.#common)) [this.#common, this.#sites] = [common, new WeakMap()];
    const sites = this.#sites;
    const client = clientAddressOf(state, context.features);
    const render = (host: Host, visible: State): Json[] =>
      siteHandlers(host, { ...rest, state: visible, bannedRanges: [], draining: [] }, client, context).map(
        preserialized,
      );

    const handlersOf = (host: Host): Json[] => {
      const groups = groupsOf(host).flatMap((name) => state.group.get(name) ?? []);
      // A password depends on the master key, and the Host of Caddy's own check on the group's other hosts.
      if (host.auth === 'basic' || groups.some(caddyRunsCheck)) return render(host, state);
      const known = sites.get(host);
      if (known && sameItems(known.groups, groups)) return known.handlers;
      const group = new Map(groups.map((one) => [one.name, one]));
      const handlers = render(host, { ...EMPTY_STATE, group, switch: state.switch, setting: state.setting });
      sites.set(host, { groups, handlers });
      return handlers;
    };
    return new Map(await mapInSlices(state.host.values(), (host) => [host, handlersOf(host)] as const));
  }
}
