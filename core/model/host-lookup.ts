import { distinct, groupByEach, inKeyOrder, memoize } from '../collections.ts';
import type { Host } from './host-schema.ts';
import { routeFor } from './routes.ts';
import { find, type State } from './state.ts';
import { wildcardOver } from './values/domain.ts';

const hostsByGroup = memoize((hosts: State['host']) => groupByEach(inKeyOrder(hosts), groupsOf));

const hostsByName = memoize((hosts: State['host']): ReadonlyMap<string, Host> => {
  const byName = new Map<string, Host>();
  for (const host of hosts.values()) for (const name of namesOf(host)) byName.set(name, host);
  return byName;
});

const hostForEachName = memoize(
  (hosts: State['host']): ReadonlyMap<string, Host> =>
    new Map(
      [...hostsByName(hosts)].map(([name, host]) => [name, name === host.domain ? host : { ...host, domain: name }]),
    ),
);

export function namesOf(host: Host): string[] {
  return [host.domain, ...host.aliases];
}

/** Every name as if it were a host of its own. */
export function hostsByEveryName(state: State): ReadonlyMap<string, Host> {
  return hostForEachName(state.host);
}

/** A redirect has none but those of its routes. */
export const groupsOf = memoize((host: Host): readonly string[] =>
  distinct([host.group, ...host.routes.map((route) => route.group)]).filter(Boolean),
);

/** The hosts that send traffic to a group, or would if they were in service. */
export function hostsOfGroup(state: State, group: string): readonly Host[] {
  return hostsByGroup(state.host).get(group) ?? [];
}

export function inService(host: Host): boolean {
  return host.enabled && !host.maintenance;
}

export function servedBy(state: State, group: string): Host[] {
  return hostsOfGroup(state, group).filter(inService);
}

/** The host that answers for a name. An exact name always wins over a wildcard. */
export function hostFor(state: State, name: string): Host | undefined {
  const hosts = hostsByName(state.host);
  return hosts.get(name) ?? hosts.get(wildcardOver(name));
}

/** The host with this domain or alias, or a refusal. A certificate's alert knows only the name that it is for. */
export function findHost(state: State, name: string): Host {
  return hostsByName(state.host).get(name) ?? find(state, 'host', name);
}

/** The group that a request goes to, unless Caddy answers it itself. */
export function groupFor(state: State, name: string, path: string): string | undefined {
  const host = hostFor(state, name);
  const destination = host && (routeFor(host, path) ?? host);
  return destination && 'group' in destination ? destination.group : undefined;
}
