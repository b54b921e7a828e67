import { distinct, groupBy } from '../collections.ts';
import { domainName, type Group, groupSchema, type Host, hostSchema } from '../routing/model.ts';
import { routeGroupName } from '../routing/own-groups.ts';
import { everyName } from '../routing/usage.ts';
import type { State } from '../state/state.ts';
import { sentences, shorten } from '../text/format.ts';
import { type FoundGroup, type FoundUser, guarding, isGuarded, type Loss, type Site, type Skipped } from './found.ts';
import { certify } from './tls.ts';

/** A host that is ready to be added, with all that is added for it. */
export interface Arrival {
  host: Host;
  groups: Group[];
  users: FoundUser[];
  losses: Loss[];
}

export interface Sorted {
  arrivals: Arrival[];
  /** Names that Gatehouse has already. It keeps its own. */
  conflicts: string[];
  skipped: Skipped[];
  /** The names whose site kept someone out. */
  guarded: Set<string>;
}

/** Caddy would expand braces in a name, and a colon ends it. */
const USER_NAME = /^[^{}:\p{Cc}]{1,64}$/u;

/** Turns sites into hosts and groups whose names are free in the state. */
export function sortSites(state: State, sites: readonly Site[]): Sorted {
  const sorted: Sorted = { arrivals: [], conflicts: [], skipped: [], guarded: new Set() };
  const seen = new Set<string>();
  const claim = namesFreeOf(state.group.keys());

  const isNew = (typed: string, name: string | undefined): name is string => {
    if (!name) sorted.skipped.push({ host: shorten(typed, 80), why: 'A host needs a domain name.' });
    else if (everyName(state).has(name)) sorted.conflicts.push(name);
    else if (seen.has(name)) sorted.skipped.push({ host: name, why: 'It is there twice, and the first counts.' });
    else return Boolean(seen.add(name));
    return false;
  };

  for (const site of sites) {
    const names = site.names.flatMap((typed) => {
      const name = domainName.safeParse(typed).data;
      return isNew(typed, name) ? [name] : [];
    });
    if (isGuarded(site)) for (const name of names) sorted.guarded.add(name);
    // A host has one TLS mode, so names that need different ones part.
    for (const alike of groupBy(names, (name) => certify(state, name, site.settings).tls).values()) {
      const arrival = arrivalOf(state, site, alike, claim);
      if (typeof arrival === 'string') sorted.skipped.push(...alike.map((host) => ({ host, why: arrival })));
      else sorted.arrivals.push(arrival);
    }
  }
  return sorted;
}

/** The arrival, or why there can be none. */
function arrivalOf(
  state: State,
  site: Site,
  [domain = '', ...aliases]: string[],
  claim: (name: string) => string,
): Arrival | string {
  if (!site.upstream && !site.settings.redirect)
    return `${sentences('It has no upstream or redirect to take.', ...distinct(site.losses.map(({ why }) => why)))}`;

  const drafts: (FoundGroup & { name: string })[] = [];
  const addGroup = (wanted: string, group: FoundGroup): string => {
    const name = claim(wanted);
    drafts.push({ ...group, name });
    return name;
  };
  const { losses: ofTls, ...tls } = certify(state, domain, site.settings);
  const users = [...new Map(site.users.map((user) => [user.name, user])).values()];
  const usable = users.filter(({ name }) => USER_NAME.test(name)).slice(0, 100);
  const ofUsers = usable.length < users.length ? [guarding('Users with unusable names, or beyond 100.')] : [];
  const losses = [...site.losses, ...ofTls, ...ofUsers];

  const host = hostSchema.safeParse({
    ...site.settings,
    ...tls,
    domain,
    aliases,
    enabled: site.settings.enabled !== false && !losses.some(({ protects }) => protects),
    group: site.upstream ? addGroup(domain, site.upstream) : '',
    routes: site.routes
      .toSorted((a, b) => (a.path < b.path ? -1 : 1))
      .map(({ path, strip, upstream }) => ({ path, strip, group: addGroup(routeGroupName(domain, path), upstream) })),
  });
  const groups = groupSchema.array().safeParse(drafts);
  if (host.success && groups.success) return { host: host.data, groups: groups.data, users: usable, losses };
  // Only the field is named, since a schema's message quotes the value.
  const field = host.error?.issues[0]?.path[0] ?? groups.error?.issues[0]?.path[1];
  return `Gatehouse cannot take what it has for ${String(field)}.`;
}

function namesFreeOf(existing: Iterable<string>): (wanted: string) => string {
  const taken = new Set(existing);
  return (wanted) => {
    let name = wanted;
    for (let attempt = 2; taken.has(name); attempt++) name = `${routeGroupName('', wanted)}-${attempt}`;
    taken.add(name);
    return name;
  };
}
