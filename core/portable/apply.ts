import { windowKey } from '../health/windows.ts';
import type { Host } from '../routing/model.ts';
import { isSwitchedOn, SWITCHES, setSwitch } from '../security/switches.ts';
import { setSetting } from '../settings/settings.ts';
import type { Plan, State } from '../state/state.ts';
import { defaultTls, enabledProviders, withProvider } from '../tls/choice.ts';
import type { ConfigDocument } from './document.ts';

/** Makes the state what the document says. Secrets are in no document, so those of hosts that stay are kept. */
export function applyDocument({ hosts, groups, windows, security = {} }: ConfigDocument): Plan {
  return (state) => {
    const withMode = hosts?.map((host) =>
      withPlainProvider(state, { ...host, tls: host.tls ?? defaultTls(state, host.domain) }),
    );
    const host = withMode ? new Map(withMode.map((one) => [one.domain, one])) : state.host;
    const ofStayingHosts = <Secret>(secrets: ReadonlyMap<string, Secret>): Map<string, Secret> =>
      new Map([...secrets].filter(([domain]) => host.has(domain) || !state.host.has(domain)));
    let next: State = {
      ...state,
      host,
      group: groups ? new Map(groups.map((group) => [group.name, group])) : state.group,
      window: windows ? new Map(windows.map((window) => [windowKey(window), window])) : state.window,
      certificate: ofStayingHosts(state.certificate),
      login: ofStayingHosts(state.login),
    };
    for (const name of SWITCHES) {
      // A switch that is already so keeps its timer.
      const on = security[name];
      if (on !== undefined && on !== isSwitchedOn(next, name)) next = setSwitch(name, on)(next);
    }
    return security.trusted_proxies
      ? setSetting('trusted_proxies', security.trusted_proxies.join(',') || 'none')(next)
      : next;
  };
}

/** Where the choice is not plain, it is left to validation, which names the host. */
function withPlainProvider(state: State, host: Host): Host {
  return host.tls === 'dns' && enabledProviders(state).length !== 1 ? host : withProvider(state, host);
}
