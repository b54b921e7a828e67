import { given } from '../collections.ts';
import { Refusal } from '../errors.ts';
import { find } from '../state/lookup.ts';
import { drop, type Plan, put, type State } from '../state/state.ts';
import { defaultTls, withProvider } from '../tls/choice.ts';
import { addGroup, setGroup } from './groups.ts';
import { type Host, hostSchema, targetSchema } from './model.ts';
import { dropIfAbandoned } from './own-groups.ts';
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
    const host = hostSchema.parse({ domain, group, tls: defaultTls(state, domain) });
    return put(next, 'host', domain, withSettings(state, host, settings));
  };
}

export function setHost(domain: string, settings: HostSettings, upstream?: Upstream): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const [next, group] = upstream ? withGroupFor(state, domain, upstream) : [state, host.group];
    if (settings.tls === 'manual' && host.tls !== 'manual' && !state.certificate.has(domain)) {
      throw new Refusal(
        'conflict',
        `${domain} has no certificate of its own yet. /cert upload gives it one, and switches it to manual.`,
      );
    }
    return put(
      next,
      'host',
      domain,
      withSettings(state, { ...host, group, redirect: upstream ? null : host.redirect }, settings),
    );
  };
}

/** The host's certificate and passwords go with it, and so do its own groups, unless another host has come to use them. */
export function removeHost(domain: string): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const next = (['host', 'certificate', 'login'] as const).reduce((rest, kind) => drop(rest, kind, domain), state);
    return dropIfAbandoned(next, host);
  };
}

/** Naming a provider is enough to choose the mode that uses one. */
function withSettings(state: State, host: Host, settings: HostSettings): Host {
  if (settings.provider && (settings.tls ?? 'dns') !== 'dns')
    throw new Refusal('usage', 'A provider goes only with tls=dns.');
  return withProvider(state, { ...host, ...(settings.provider && { tls: 'dns' }), ...given(settings) });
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
