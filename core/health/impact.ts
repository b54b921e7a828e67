import { distinct, groupBy } from '../collections.ts';
import { enabledTargets } from '../routing/model.ts';
import { servedBy } from '../routing/usage.ts';
import type { State } from '../state/state.ts';
import type { TargetRef } from './watch.ts';

export interface Impact {
  /** Hosts with no working target left. */
  down: string[];
  /** Hosts that still have some, with how many are lost: `1 of 3 targets`. */
  degraded: { domain: string; share: string }[];
}

/** What the visitors of the groups of `subjects` notice, given every target that is unhealthy now. */
export function impactOf(state: State, subjects: readonly TargetRef[], unhealthy: readonly TargetRef[]): Impact {
  const failing = groupBy(unhealthy, (target) => target.group);
  const impact: Impact = { down: [], degraded: [] };
  for (const name of distinct(subjects.map((target) => target.group))) {
    const group = state.group.get(name);
    const [lost, total] = [failing.get(name)?.length ?? 0, group ? enabledTargets(group).length : 0];
    for (const { domain } of lost > 0 ? servedBy(state, name) : []) {
      if (lost >= total) impact.down.push(domain);
      else impact.degraded.push({ domain, share: `${lost} of ${total} targets` });
    }
  }
  return { ...impact, down: distinct(impact.down).sort() };
}

export function hostsOf({ down, degraded }: Impact): string[] {
  return [...down, ...degraded.map(({ domain }) => domain)];
}
