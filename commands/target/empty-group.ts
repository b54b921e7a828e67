import { enabledTargets } from '../../core/routing/model.ts';
import { servedBy } from '../../core/routing/usage.ts';
import { find } from '../../core/state/lookup.ts';
import type { State } from '../../core/state/state.ts';
import { some } from '../../core/text/format.ts';

export function emptyGroupWarning(state: State, group: string): string | undefined {
  const hosts = servedBy(state, group).map((host) => host.domain);
  const empty = enabledTargets(find(state, 'group', group)).length === 0;
  return empty && hosts.length > 0 ? `With no target left, ${some(hosts)} will answer 503.` : undefined;
}
