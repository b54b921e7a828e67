import { inKeyOrder } from '../collections.ts';
import { Refusal } from '../errors.ts';
import { hostsOfWildcard, wildcardCovering } from '../model/certificate-subjects.ts';
import { namesOf } from '../model/host-lookup.ts';
import { type Plan, put, type State, withEntries } from '../model/state.ts';
import { wildcardOver } from '../model/values/domain.ts';
import { conflictingHost, dropWildcard, type Wildcard } from '../model/wildcard.ts';
import { hostButtons } from '../routing/buttons.ts';
import { count, shortList } from '../text/format.ts';
import { notFound } from '../text/nearest.ts';

/** Has Caddy get one, in place of any before it. Hosts keep their mode, but for one of its very name, which can have no other. */
export function setWildcard(wildcard: Wildcard): Plan {
  const { domain } = wildcard;
  return (state) => {
    const follows = conflictingHost(state, wildcard)?.domain === domain;
    const next = follows ? moveHosts(state, [domain]) : state;
    return put(dropWildcard(next, domain), 'wildcard', domain, wildcard);
  };
}

export function removeWildcard(domain: string): Plan {
  return (state) => {
    const hosts = hostsOfWildcard(state, domain);
    if (hosts.length === 0) return dropWildcard(state, domain);
    throw new Refusal(
      'conflict',
      `${domain} is used by ${count(hosts.length, 'host')}: ${shortList(hosts, 20)}. Give them another TLS mode first.`,
      hostButtons(hosts),
    );
  };
}

/** The hosts that have certificates of their own, and would need none with this wildcard. */
export function hostsThatCouldUse(state: State, domain: string): string[] {
  return inKeyOrder(state.host)
    .filter((host) => host.tls !== 'wildcard' && host.tls !== 'off')
    .filter((host) => host.domain !== domain && wildcardOver(host.domain) === domain)
    .filter((host) => namesOf(host).every((name) => wildcardCovering(state, name)))
    .map((host) => host.domain);
}

export function useWildcard(domain: string): Plan {
  return (state) => {
    if (!state.wildcard.has(domain)) notFound('wildcard certificate', domain, state.wildcard.keys());
    return moveHosts(state, hostsThatCouldUse(state, domain));
  };
}

function moveHosts(state: State, domains: readonly string[]): State {
  return withEntries(
    state,
    domains
      .flatMap((domain) => state.host.get(domain) ?? [])
      .map((host) => ({ kind: 'host', key: host.domain, value: { ...host, tls: 'wildcard', provider: '' } })),
  );
}
