import { definedFields } from '../collections.ts';
import { Refusal } from '../errors.ts';
import { hostsOfWildcard } from '../model/certificate-subjects.ts';
import { targetSchema } from '../model/group.ts';
import { hostsOfGroup } from '../model/host-lookup.ts';
import { type Host, hostSchema } from '../model/host-schema.ts';
import { dropHosts } from '../model/kinds.ts';
import { drop, find, type Plan, put, type State } from '../model/state.ts';
import { defaultTls, withProvider } from '../model/tls-mode.ts';
import { conflictingHost } from '../model/wildcard.ts';
import { notFound } from '../text/nearest.ts';
import { groupButton, hostButtons } from './buttons.ts';
import { addGroup, dropUnusedOwnGroups, setGroup, type Upstream } from './groups.ts';

export type HostSettings = Partial<Omit<Host, 'domain' | 'group'>>;

export function addHost(domain: string, upstream: Upstream, settings: HostSettings = {}): Plan {
  return (state) => {
    if (state.host.has(domain)) throw new Refusal('conflict', `${domain} is already a host.`, hostButtons([domain]));
    const [next, group] = withGroupFor(state, domain, upstream);
    const host = hostSchema.parse({ domain, group, tls: defaultTls(state, domain, settings) });
    return putHost(next, withSettings(state, host, settings));
  };
}

export function setHost(domain: string, settings: HostSettings, upstream?: Upstream): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const [next, group] = upstream ? withGroupFor(state, domain, upstream) : [state, host.group];
    if (settings.tls === 'manual' && host.tls !== 'manual' && !state.certificate.has(domain)) {
      throw new Refusal(
        'conflict',
        `${domain} has no certificate of its own yet. Uploading one switches it to manual.`,
        [{ label: 'Upload one', command: 'cert upload', args: { domain } }],
      );
    }
    return putHost(next, withSettings(state, { ...host, group, redirect: upstream ? null : host.redirect }, settings));
  };
}

/** A wildcard host may turn from the upload of its name to another mode, while no other host shares that upload. */
function putHost(state: State, host: Host): State {
  const next = put(state, 'host', host.domain, host);
  const shared = next.wildcard.get(host.domain);
  const isLeft =
    shared?.tls === 'manual' && conflictingHost(next, shared) && hostsOfWildcard(next, host.domain).length === 0;
  return isLeft ? drop(next, 'wildcard', host.domain) : next;
}

/** Follows a plan that gives a host an address, so that both are one change. */
export function withVerifyTls(plan: Plan, domain: string, upstream: Upstream | undefined, verify_tls?: boolean): Plan {
  if (verify_tls === undefined) return plan;
  if (!upstream || 'group' in upstream)
    throw new Refusal('usage', 'verify_tls goes only with an address. A group has a setting of its own for that.');
  return (state) => setGroup(domain, { verify_tls })(plan(state));
}

export function switchHosts(domains: readonly string[], enabled: boolean): Plan {
  return (state) => domains.reduce((next, domain) => setHost(domain, { enabled })(next), state);
}

/** The host's certificate and passwords go with it, and so do its own groups, unless another host has come to use them. */
export function removeHost(domain: string): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    return dropUnusedOwnGroups(dropHosts(state, [domain]), host);
  };
}

/** Naming a provider is enough to choose the mode that uses one. */
function withSettings(state: State, host: Host, settings: HostSettings): Host {
  if (settings.provider && (settings.tls ?? 'dns') !== 'dns')
    throw new Refusal('usage', 'A provider goes only with tls=dns.');
  return withProvider(state, { ...host, ...(settings.provider && { tls: 'dns' }), ...definedFields(settings) });
}

/** Whether an address can replace what the host's own group holds, without a loss to it or to another host. */
export function canTakeAddress(state: State, domain: string): boolean {
  const targets = state.group.get(domain)?.targets ?? [];
  return targets.length <= 1 && hostsOfGroup(state, domain).every((user) => user.domain === domain);
}

/** The named group, or for an address the host's own group, made or pointed there. */
function withGroupFor(state: State, domain: string, upstream: Upstream): [State, string] {
  if ('group' in upstream) {
    const advice = `For an address, give its port too, as in ${upstream.group}:8080.`;
    return [state, find(state, 'group', upstream.group, advice).name];
  }
  const own = state.group.get(domain);
  if (!own) return [addGroup(domain, upstream.address)(state), domain];
  const same = own.targets.length === 1 && own.targets[0]?.address === upstream.address;
  const shared = hostsOfGroup(state, domain).some((user) => user.domain !== domain);
  if (same && shared) return [state, domain];
  if (!same && !(canTakeAddress(state, domain) && state.host.has(domain))) {
    throw new Refusal(
      'conflict',
      `The group ${domain} has other targets or hosts, which one address would override. Give the group's name as the upstream, or change its targets.`,
      [groupButton(domain)],
    );
  }
  // An address is given in order to be served, whatever became of the target before it.
  const target = targetSchema.parse({ ...own.targets[0], ...upstream, enabled: true });
  return [setGroup(domain, { targets: [target] })(state), domain];
}

/** A redirect is a host without a group, so it has certificates, aliases and access lists like any other. */
export function redirectsOf(state: State): Host[] {
  return [...state.host.values()].filter((host) => host.redirect).sort((a, b) => (a.domain < b.domain ? -1 : 1));
}

/** Adds one, or points one that exists somewhere else. */
export function addRedirect(domain: string, redirect: NonNullable<Host['redirect']>, settings: HostSettings): Plan {
  return (state) => {
    const existing = state.host.get(domain);
    if (existing && !existing.redirect)
      throw new Refusal('conflict', `${domain} is a host with an upstream. Remove it first.`, hostButtons([domain]));
    const host = existing ?? hostSchema.parse({ domain, tls: settings.tls ?? defaultTls(state, domain, settings) });
    return setHost(domain, { ...settings, redirect })(put(state, 'host', domain, host));
  };
}

export function findRedirect(state: State, domain: string): NonNullable<Host['redirect']> {
  return (
    state.host.get(domain)?.redirect ??
    notFound(
      'redirect for',
      domain,
      redirectsOf(state).map((host) => host.domain),
    )
  );
}

export function removeRedirect(domain: string): Plan {
  return (state) => {
    findRedirect(state, domain);
    return removeHost(domain)(state);
  };
}
