import { Refusal } from '../errors.ts';
import { notFound } from '../state/lookup.ts';
import { type Plan, put, type State } from '../state/state.ts';
import { defaultTls } from '../tls/choice.ts';
import { type HostSettings, removeHost, setHost } from './hosts.ts';
import { type Host, hostSchema } from './model.ts';

/** A redirect is a host without a group, so it has certificates, aliases and access lists like any other. */
export function redirectsOf(state: State): Host[] {
  return [...state.host.values()].filter((host) => host.redirect).sort((a, b) => (a.domain < b.domain ? -1 : 1));
}

/** Adds one, or points one that exists somewhere else. */
export function addRedirect(domain: string, redirect: NonNullable<Host['redirect']>, settings: HostSettings): Plan {
  return (state) => {
    const existing = state.host.get(domain);
    if (existing && !existing.redirect)
      throw new Refusal('conflict', `${domain} is a host with an upstream. Remove it first with /host remove.`);
    const host = existing ?? hostSchema.parse({ domain, tls: settings.tls ?? defaultTls(state, domain) });
    return setHost(domain, { ...settings, redirect })(put(state, 'host', domain, host));
  };
}

export function removeRedirect(domain: string): Plan {
  return (state) => {
    if (!state.host.get(domain)?.redirect)
      notFound(
        'redirect for',
        domain,
        redirectsOf(state).map((host) => host.domain),
      );
    return removeHost(domain)(state);
  };
}
