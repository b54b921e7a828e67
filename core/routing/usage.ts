import { groupBy, inKeyOrder, memoize } from '../collections.ts';
import type { State } from '../state/state.ts';
import { wildcardOver } from './domain.ts';
import type { Host } from './model.ts';

const hostsByGroup = memoize((hosts: State['host']) => groupBy(inKeyOrder(hosts), (host) => host.group));

/** The hosts that send traffic to a group, or would if they were enabled. */
export function usersOf(state: State, group: string): readonly Host[] {
  return hostsByGroup(state.host).get(group) ?? [];
}

export function servedBy(state: State, group: string): Host[] {
  return usersOf(state, group).filter((host) => host.enabled);
}

/** The host that answers for a name. An exact host always wins over a wildcard. */
export function hostFor(state: State, name: string): Host | undefined {
  return state.host.get(name) ?? state.host.get(wildcardOver(name));
}

/** The group that a request goes to. */
export function groupFor(state: State, name: string): string | undefined {
  return hostFor(state, name)?.group;
}

export function groupsOf(host: Host): string[] {
  return [host.group];
}
