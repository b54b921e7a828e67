import { distinct, groupBy } from '../collections.ts';
import type { Edit } from '../model/edits.ts';
import { enabledTargets } from '../model/group.ts';
import { groupsOf, hostsOfGroup } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import { type ProxyRoute, proxyRoutes } from '../model/routes.ts';
import type { State } from '../model/state.ts';
import { endpointOf, isLoopback } from '../model/values/address.ts';
import { isProtected, weakerThan } from './host-protection.ts';
import type { EarlierVersions } from './journal.ts';
import { escapesPathRules } from './path-protection.ts';

/** Requests for a path of a host reach this address. */
interface Destination {
  host: Host;
  path: string;
  strip: boolean;
  group: string;
  address: string;
}

/**
 * The new ways to a protected host's upstream that go round its protection. With `history`, upstreams that
 * it once had count too: otherwise it could be pointed elsewhere first.
 */
export function bypasses(state: State, next: State, edits: readonly Edit[], history: () => EarlierVersions): string[] {
  const guarded = [...state.host.values()].filter(isProtected);
  if (guarded.length === 0) return [];
  const added = hostsTouched(next, edits).flatMap((host) => {
    const before = state.host.get(host.domain);
    const known = new Set(destinationsOf(state, before).map(keyOf));
    const isBeingEnabled = host.enabled && !before?.enabled;
    return destinationsOf(next, host)
      .map((destination) => ({ ...destination, isNew: !known.has(keyOf(destination)) }))
      .filter(({ isNew }) => isNew || isBeingEnabled);
  });
  if (added.length === 0) return [];

  const upstreams = groupBy(upstreamsOf(guarded, state, history()), ({ address }) => socketOf(address));
  return added.flatMap((destination) => {
    const { host, path, address, isNew } = destination;
    const owner = upstreams.get(socketOf(address))?.find(({ owner, group, address: guardedAddress }) => {
      // A host is held to its own rules as it is edited, even while disabled, and to those of others once it serves.
      const isOwn = host.domain === owner.domain;
      if (!(isOwn ? isNew : host.enabled)) return false;
      // Under another base path the app sees other paths, as it does after a strip.
      const moved = endpointOf(address).basePath !== endpointOf(guardedAddress).basePath;
      if (moved) return goesRound(owner, { ...destination, strip: true }, state, next);
      const isKnown = (isOwn || state.host.get(host.domain)?.enabled) && wasRoutedTo(state, destination, group);
      return !isKnown && goesRound(owner, destination, state, next);
    })?.owner;
    return owner ? [`Serving ${address} at ${host.domain}${path} without the protection of ${owner.domain}`] : [];
  });
}

function goesRound(owner: Host, destination: Destination, state: State, next: State): boolean {
  const { host, strip, address } = destination;
  // Rules that go by the path would judge another one than the app gets.
  if (strip && (owner.auth === 'forward' || owner.waf_exclusions.some(({ path }) => path))) return true;
  const isMainUpstream = destinationsOf(state, owner).some((one) => one.path === '' && one.address === address);
  if (escapesPathRules(owner, host, destination, isMainUpstream)) return true;
  if (host.domain === owner.domain) return false;
  const known = state.login.get(owner.domain)?.users.map(({ name }) => name) ?? [];
  const otherUsers = next.login.get(host.domain)?.users.some(({ name }) => !known.includes(name)) ?? false;
  return weakerThan(owner, host).length > 0 || (owner.auth === 'basic' && otherUsers);
}

/** Where hosts share a group already, its targets can change freely. */
function wasRoutedTo(state: State, { host, path, strip }: Destination, group: string): boolean {
  return routesOf(state.host.get(host.domain)).some(
    (route) => route.group === group && route.path === path && route.strip === strip,
  );
}

function hostsTouched(next: State, edits: readonly Edit[]): Host[] {
  return distinct(
    edits.flatMap(({ kind, key }) =>
      kind === 'group' ? hostsOfGroup(next, key) : kind === 'host' ? (next.host.get(key) ?? []) : [],
    ),
  );
}

function routesOf(host: Host | undefined): ProxyRoute[] {
  return host ? proxyRoutes(host) : [];
}

function destinationsOf(state: State, host: Host | undefined): Destination[] {
  return routesOf(host).flatMap((route) => {
    const group = state.group.get(route.group);
    return host && group ? enabledTargets(group).map(({ address }) => ({ ...route, host, address })) : [];
  });
}

function upstreamsOf(
  hosts: readonly Host[],
  state: State,
  earlier: EarlierVersions,
): { owner: Host; group: string; address: string }[] {
  const groupsEver = (host: Host): string[] => [host, ...earlier('host', host.domain)].flatMap(groupsOf);
  const addressesEver = (name: string): string[] =>
    [state.group.get(name), ...earlier('group', name)]
      .flatMap((group) => group?.targets ?? [])
      .map(({ address }) => address);
  return hosts.flatMap((owner) =>
    distinct(groupsEver(owner)).flatMap((group) =>
      distinct(addressesEver(group)).map((address) => ({ owner, group, address })),
    ),
  );
}

function keyOf({ path, strip, address }: Destination): string {
  return `${path} ${strip} ${socketOf(address)} ${endpointOf(address).basePath}`;
}

/** The spellings of this machine count as one. */
function socketOf(address: string): string {
  const { host, port } = endpointOf(address);
  return `${isLoopback(host) ? 'localhost' : host} ${port}`;
}
