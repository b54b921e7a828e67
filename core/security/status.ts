import { groupBy } from '../collections.ts';
import { stateOn } from '../model/placement.ts';
import { HAS_PROTECTION } from '../model/protection.ts';
import { trustedProxies } from '../model/setting.ts';
import type { State } from '../model/state.ts';
import { isSwitchedOn, PROTECTIONS, type ProtectionName, SWITCH_WORDS } from '../model/switch.ts';
import type { FeatureSet, Features } from '../nodes/features.ts';
import type { PartStatus } from '../status.ts';
import { localTime, sentences, shortList } from '../text/format.ts';

export interface ProtectionStatus {
  name: ProtectionName;
  wanted: boolean;
  in_force: boolean;
  /** Why the two differ. */
  reason: string | null;
  /** How many hosts have settings for it. CrowdSec covers them all. */
  hosts: number;
}

export interface ProtectionContext {
  features: Pick<Features, 'moduleOf' | 'howToGet'>;
  /** Unknown if Caddy has never answered. */
  available: FeatureSet | undefined;
  /** Why Caddy does not run what is wanted. */
  caddyProblem: string | undefined;
  bouncerProblem: string | undefined;
}

export function protectionStatus(state: State, name: ProtectionName, context: ProtectionContext): ProtectionStatus {
  return statusGiven(state, name, problemOf(state, name, context));
}

/** It is in force only if it is so on every node that needs it. Where there are several, the reason names them. */
export function protectionAcrossNodes(
  state: State,
  name: ProtectionName,
  contexts: readonly (ProtectionContext & { node: string })[],
): ProtectionStatus {
  const [only, another] = contexts;
  if (!only) return statusGiven(state, name, 'There is no node.');
  if (!another) return protectionStatus(state, name, only);
  const needing = contexts.filter(({ node }) => hostsWith(stateOn(state, node), name) > 0);
  const judged = needing.length > 0 ? needing : contexts;
  const problems = [...groupBy(judged, (context) => problemOf(state, name, context))].map(([problem, same]) =>
    problem && same.length < contexts.length && problem !== only.bouncerProblem
      ? `On ${shortList(same.map(({ node }) => node))}: ${problem}`
      : problem,
  );
  return statusGiven(state, name, sentences(...problems));
}

function statusGiven(state: State, name: ProtectionName, problem: string | undefined): ProtectionStatus {
  const wanted = isSwitchedOn(state, name);
  const reason = wanted ? problem : undefined;
  return { name, wanted, in_force: wanted && !reason, reason: reason ?? null, hosts: hostsWith(state, name) };
}

function hostsWith({ host }: State, name: ProtectionName): number {
  return name === 'crowdsec' ? host.size : [...host.values()].filter(HAS_PROTECTION[name]).length;
}

function problemOf(
  state: State,
  name: ProtectionName,
  { features, available, caddyProblem, bouncerProblem }: ProtectionContext,
): string | undefined {
  if (!isSwitchedOn(state, 'all')) return 'The master switch is off.';
  if (caddyProblem) return `Caddy does not run the wanted config: ${caddyProblem}`;
  if (name === 'crowdsec' && bouncerProblem) return bouncerProblem;
  if ((name === 'waf' || name === 'ratelimit') && !available?.has(name))
    return `This Caddy lacks ${features.moduleOf(name)}. ${features.howToGet(name)}`;
  if (name !== 'waf' && trustedProxies(state).length > 0 && !available?.has('trusted_proxies'))
    return `This Caddy ignores trusted_proxies, and takes the proxy for the client. ${features.howToGet('trusted_proxies')}`;
  return undefined;
}

/** Whatever keeps banned addresses out. */
export interface Bouncer {
  /** Why bans are not in force although they are wanted. */
  problem(): string | undefined;
  /** Resolves once it works, and calls `onSlow` if that is not at once. Throws a `Refusal` if it does not come up. */
  ready(onSlow: () => void): Promise<void>;
}

/** For `/status`: protections that hosts were given, and that a switch keeps from working. */
export function switchedOffParts(state: State): PartStatus[] {
  const hosts = [...state.host.values()];
  const configured = PROTECTIONS.filter((name) => name !== 'crowdsec' && hosts.some(HAS_PROTECTION[name]));
  const off = (['all', ...configured] as const)
    .filter((name) => !isSwitchedOn(state, name))
    .map((name) => {
      const until = state.switch.get(name)?.until;
      return `${SWITCH_WORDS[name]}${until ? ` until ${localTime(until)}` : ''}`;
    });
  if (off.length === 0) return [];
  return [
    {
      part: 'security',
      name: 'Protection is switched off',
      state: 'warning',
      detail: `Off: ${shortList(off)}.`,
      button: { label: 'Security', command: 'security status' },
      instruction: 'See /security status.',
    },
  ];
}
