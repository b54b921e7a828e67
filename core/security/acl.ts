import { distinct } from '../collections.ts';
import type { Host } from '../model/host-schema.ts';
import { find, type Plan } from '../model/state.ts';
import { inPathOrder, isSamePath, isWithin } from '../model/values/path.ts';
import { contains, LAN } from '../model/values/ranges.ts';
import { setHost } from '../routing/hosts.ts';
import { notFound } from '../text/nearest.ts';

export type AccessList = 'allow' | 'deny';

type AccessLists = Pick<Host, AccessList>;

export interface AccessDecision {
  allowed: boolean;
  /** The entry that decides. None does when the lists are silent about the address. */
  entry?: { list: AccessList; range: string };
  /** The path whose lists decide, unless the host's do. */
  path?: string;
}

/** Deny wins, and any allow entry denies everyone else. */
export function decideAccess({ allow, deny }: AccessLists, ip: string): AccessDecision {
  const denying = deny.find((range) => contains(range, ip));
  if (denying) return { allowed: false, entry: { list: 'deny', range: denying } };
  const allowing = allow.find((range) => contains(range, ip));
  return allowing ? { allowed: true, entry: { list: 'allow', range: allowing } } : { allowed: allow.length === 0 };
}

/** A request has to pass the host's lists, and those of every path that it lies within. */
export function decideAccessTo(host: Host, path: string, ip: string): AccessDecision {
  const ofHost = decideAccess(host, ip);
  const ofPaths = host.path_acls
    .filter((lists) => isWithin(path, lists.path))
    .map((lists) => ({ ...decideAccess(lists, ip), path: lists.path }));
  const decisions = [ofHost, ...ofPaths];
  return decisions.find(({ allowed }) => !allowed) ?? decisions.findLast(({ entry }) => entry) ?? ofHost;
}

/** The lists of a path, or without one the host's own. */
export function listsOf(host: Host, path: string | undefined): AccessLists {
  if (!path) return { allow: host.allow, deny: host.deny };
  return host.path_acls.find((one) => isSamePath(one.path, path)) ?? { allow: [], deny: [] };
}

function setLists(host: Host, path: string | undefined, lists: AccessLists): Plan {
  if (!path) return setHost(host.domain, lists);
  const others = host.path_acls.filter((one) => !isSamePath(one.path, path));
  const own = lists.allow.length + lists.deny.length > 0 ? [{ path, ...lists }] : [];
  return setHost(host.domain, { path_acls: inPathOrder([...others, ...own]) });
}

export function addEntries(domain: string, list: AccessList, ranges: readonly string[], path?: string): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const lists = listsOf(host, path);
    return setLists(host, path, { ...lists, [list]: distinct([...lists[list], ...ranges]) })(state);
  };
}

/** Whatever else was allowed goes. What is denied stays so, unless it is the whole LAN. */
export function allowOnlyLan(domain: string): Plan {
  return (state) => {
    const deny = find(state, 'host', domain).deny.filter((range) => range !== LAN);
    return setHost(domain, { allow: [LAN], deny })(state);
  };
}

export function isLanOnly({ allow, deny }: AccessLists): boolean {
  return allow.length === 1 && allow[0] === LAN && !deny.includes(LAN);
}

export function removeEntry(domain: string, range: string, path?: string): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const lists = listsOf(host, path);
    const entries = [...lists.allow, ...lists.deny];
    if (!entries.includes(range)) notFound(`entry in the lists of ${domain}${path ?? ''} for`, range, entries);
    const without = (ranges: readonly string[]): string[] => ranges.filter((one) => one !== range);
    return setLists(host, path, { ...lists, allow: without(lists.allow), deny: without(lists.deny) })(state);
  };
}
