import { changedKeys, distinct, groupBy, memoize } from '../collections.ts';
import { type Group, groupSchema } from '../model/group.ts';
import { groupsOf, hostsOfGroup, inService } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import type { State } from '../model/state.ts';
import { parseAddress } from '../model/values/address.ts';
import { milliseconds } from '../text/values.ts';

// A forward login's service is watched as a group of one target, which is derived from the hosts and never stored.

/** No stored group's name has a colon. */
const LOGIN_PREFIX = 'login:';
const DEFAULT_CHECK = groupSchema.parse({ name: 'login' });

/** Asked about no visitor, Authelia logs an error and Authentik answers 500, so their own health paths are probed. */
const HEALTH_PATHS: readonly (readonly [RegExp, string])[] = [
  [/\/api\/(authz\/.+|verify)$/, '/api/health'],
  [/^\/outpost\.goauthentik\.io\/.*/, '/outpost.goauthentik.io/ping'],
];

export function isLoginService({ group }: { group: string }): boolean {
  return group.startsWith(LOGIN_PREFIX);
}

/** The watched group of a host's login service, or nothing. Hosts that ask the same address share it. */
export const loginGroupOf = memoize(({ auth_url }: Host): string =>
  auth_url ? LOGIN_PREFIX + parseAddress(new URL(auth_url).origin) : '',
);

const hostsByLoginGroup = memoize((hosts: State['host']) =>
  groupBy(
    [...hosts.values()].filter(({ auth_url }) => auth_url).sort((a, b) => (a.domain < b.domain ? -1 : 1)),
    loginGroupOf,
  ),
);

function healthPathOf({ auth_url }: Host): string | undefined {
  const { pathname } = new URL(auth_url);
  const known = HEALTH_PATHS.find(([pattern]) => pattern.test(pathname));
  return known && pathname.replace(...known);
}

/** The host whose URL a login service is probed at. */
function sampleHost(state: State, group: string): Host | undefined {
  const hosts = hostsByLoginGroup(state.host).get(group);
  return hosts?.find(inService) ?? hosts?.[0];
}

/** A login service without a health path is asked about a visitor to this host, since many fail any other request. */
export function hostAskedAbout(state: State, group: string): Host | undefined {
  const host = sampleHost(state, group);
  return host && !healthPathOf(host) ? host : undefined;
}

function loginGroup(state: State, name: string, host: Host): Group {
  const { pathname, search } = new URL(host.auth_url);
  const graces = hostsRelyingOn(state, name).map(({ group }) => (state.group.get(group) ?? DEFAULT_CHECK).grace);
  const [grace = DEFAULT_CHECK.grace] = distinct(graces).sort((a, b) => milliseconds(a) - milliseconds(b));
  const targets = [{ address: name.slice(LOGIN_PREFIX.length), weight: 1, enabled: true }];
  return { ...DEFAULT_CHECK, name, targets, path: healthPathOf(host) ?? pathname + search, grace };
}

/** The groups whose targets are probed, by name. */
export const watchedGroups = memoize((state: State): ReadonlyMap<string, Group> => {
  const logins = [...hostsByLoginGroup(state.host).keys()].flatMap((name) => {
    const host = sampleHost(state, name);
    return host ? [[name, loginGroup(state, name, host)] as const] : [];
  });
  return logins.length > 0 ? new Map([...state.group, ...logins]) : state.group;
});

/** The watched groups that a host needs. */
export function watchedGroupsOf(host: Host): readonly string[] {
  return host.auth_url ? [...groupsOf(host), loginGroupOf(host)] : groupsOf(host);
}

/** The watched groups that came, went or changed, or one of whose hosts did. */
export function touchedGroups(before: State, after: State): ReadonlySet<string> {
  return touchedOnTheWayTo(after)(before);
}

const touchedOnTheWayTo = memoize((after: State) =>
  memoize((before: State) => {
    const touched = new Set(changedKeys(watchedGroups(before), watchedGroups(after)));
    for (const domain of changedKeys(before.host, after.host))
      for (const host of [before.host.get(domain), after.host.get(domain)])
        for (const group of host ? watchedGroupsOf(host) : []) touched.add(group);
    return touched;
  }),
);

/** The hosts in service that need a watched group. */
export function hostsRelyingOn(state: State, group: string): readonly Host[] {
  return hostsOfWatchedGroup(state, group).filter(inService);
}

/** Every host of the group is disabled or in maintenance, so stopping its app is the plan, not an outage. */
export function isOutOfService(state: State, group: string): boolean {
  const hosts = hostsOfWatchedGroup(state, group);
  return hosts.length > 0 && !hosts.some(inService);
}

function hostsOfWatchedGroup(state: State, group: string): readonly Host[] {
  return hostsByLoginGroup(state.host).get(group) ?? hostsOfGroup(state, group);
}
