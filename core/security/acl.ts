import { distinct } from '../collections.ts';
import type { Host } from '../model/host-schema.ts';
import { find, type Plan } from '../model/state.ts';
import { contains, LAN } from '../model/values/ranges.ts';
import { setHost } from '../routing/hosts.ts';
import { notFound } from '../text/nearest.ts';

export type AccessList = 'allow' | 'deny';

export interface AccessDecision {
  allowed: boolean;
  /** The entry that decides. None does when the lists are silent about the address. */
  entry?: { list: AccessList; range: string };
}

/** Deny wins, and any allow entry denies everyone else. */
export function decideAccess({ allow, deny }: Pick<Host, AccessList>, ip: string): AccessDecision {
  const denying = deny.find((range) => contains(range, ip));
  if (denying) return { allowed: false, entry: { list: 'deny', range: denying } };
  const allowing = allow.find((range) => contains(range, ip));
  return allowing ? { allowed: true, entry: { list: 'allow', range: allowing } } : { allowed: allow.length === 0 };
}

export function addEntries(domain: string, list: AccessList, ranges: readonly string[]): Plan {
  return (state) => setHost(domain, { [list]: distinct([...find(state, 'host', domain)[list], ...ranges]) })(state);
}

/** Whatever else was allowed goes. What is denied stays so, unless it is the whole LAN. */
export function allowOnlyLan(domain: string): Plan {
  return (state) => {
    const deny = find(state, 'host', domain).deny.filter((range) => range !== LAN);
    return setHost(domain, { allow: [LAN], deny })(state);
  };
}

export function isLanOnly({ allow, deny }: Pick<Host, AccessList>): boolean {
  return allow.length === 1 && allow[0] === LAN && !deny.includes(LAN);
}

export function removeEntry(domain: string, range: string): Plan {
  return (state) => {
    const { allow, deny } = find(state, 'host', domain);
    if (![...allow, ...deny].includes(range))
      notFound(`entry in the lists of ${domain} for`, range, [...allow, ...deny]);
    return setHost(domain, { allow: allow.filter((one) => one !== range), deny: deny.filter((one) => one !== range) })(
      state,
    );
  };
}
