import { given } from '../collections.ts';
import { Refusal } from '../errors.ts';
import { find } from '../state/lookup.ts';
import { drop, type Plan, put, type State } from '../state/state.ts';
import { isPublicName, isWildcard } from './domain.ts';
import { addGroup, setGroup } from './groups.ts';
import { type Host, hostSchema, targetSchema } from './model.ts';
import type { Upstream } from './upstream.ts';
import { usersOf } from './usage.ts';

export type HostSettings = Partial<Omit<Host, 'domain' | 'group'>>;

export function addHost(domain: string, upstream: Upstream, settings: HostSettings = {}): Plan {
  return (state) => {
    if (state.host.has(domain)) {
      const show = { label: `Show ${domain}`, command: 'host show', args: { domain } };
      throw new Refusal('conflict', `${domain} is already a host. Use /host set to change it.`, [show]);
    }
    const [next, group] = withGroupFor(state, domain, upstream);
    return put(next, 'host', domain, hostSchema.parse({ domain, group, tls: defaultTls(domain), ...given(settings) }));
  };
}

export function setHost(domain: string, settings: HostSettings, upstream?: Upstream): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const [next, group] = upstream ? withGroupFor(state, domain, upstream) : [state, host.group];
    return put(next, 'host', domain, { ...host, ...given(settings), group });
  };
}

/** The host's own group goes with it, unless another host has come to use it. */
export function removeHost(domain: string): Plan {
  return (state) => {
    const { group } = find(state, 'host', domain);
    const next = drop(state, 'host', domain);
    return group === domain && usersOf(next, group).length === 0 ? drop(next, 'group', group) : next;
  };
}

export function defaultTls(domain: string): Host['tls'] {
  return isPublicName(domain) && !isWildcard(domain) ? 'auto' : 'internal';
}

/** The named group, or for an address the host's own group, made or pointed there. */
function withGroupFor(state: State, domain: string, upstream: Upstream): [State, string] {
  if ('group' in upstream) {
    const advice = `For an address, give its port too, as in ${upstream.group}:8080.`;
    return [state, find(state, 'group', upstream.group, advice).name];
  }
  const own = state.group.get(domain);
  if (!own) return [addGroup(domain, upstream.address)(state), domain];
  if (own.targets.length === 1 && own.targets[0]?.address === upstream.address) return [state, domain];
  const shared = usersOf(state, domain).some((user) => user.domain !== domain);
  if (shared || own.targets.length > 1 || !state.host.has(domain)) {
    throw new Refusal(
      'conflict',
      `The group ${domain} has other targets or hosts, which one address would override. Give the group's name as the upstream, and change it with /target.`,
      [{ label: 'Show the group', command: 'group show', args: { name: domain } }],
    );
  }
  return [setGroup(domain, { targets: [targetSchema.parse({ ...own.targets[0], ...upstream })] })(state), domain];
}
