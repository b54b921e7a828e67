import { howToGet } from '../reconcile/modules.ts';
import type { State } from '../state/state.ts';
import { PER_HOST, trustedProxies } from './rules.ts';
import { isSwitchedOn, type Protection } from './switches.ts';

export interface ProtectionStatus {
  name: Protection;
  wanted: boolean;
  in_force: boolean;
  /** Why the two differ. */
  reason: string | null;
  /** How many hosts have settings for it. CrowdSec covers them all. */
  hosts: number;
}

export interface Circumstances {
  /** Unknown if Caddy has never answered. */
  modules: ReadonlySet<string> | undefined;
  /** Why Caddy does not run what is wanted. */
  edgeTrouble: string | undefined;
  bouncerTrouble: string | undefined;
}

export function protectionStatus(state: State, name: Protection, circumstances: Circumstances): ProtectionStatus {
  const hosts = name === 'crowdsec' ? state.host.size : [...state.host.values()].filter(PER_HOST[name].uses).length;
  const wanted = isSwitchedOn(state, name);
  const reason = wanted ? obstacle(state, name, circumstances) : undefined;
  return { name, wanted, in_force: wanted && !reason, reason: reason ?? null, hosts };
}

function obstacle(
  state: State,
  name: Protection,
  { modules, edgeTrouble, bouncerTrouble }: Circumstances,
): string | undefined {
  if (!isSwitchedOn(state, 'all')) return 'The master switch is off.';
  if (edgeTrouble) return `Caddy does not run the wanted config: ${edgeTrouble}`;
  if (name === 'crowdsec' && bouncerTrouble) return bouncerTrouble;
  const module = name === 'waf' || name === 'ratelimit' ? PER_HOST[name].module : undefined;
  if (module && !modules?.has(module)) return `This Caddy lacks ${module}. ${howToGet(module)}`;
  if (name !== 'waf' && trustedProxies(state).length > 0 && !modules?.has('http.ip_sources.static'))
    return `This Caddy ignores trusted_proxies, and takes the proxy for the client. ${howToGet('http.ip_sources.static')}`;
  return undefined;
}
