import { distinct, groupBy, groupByEach } from '../collections.ts';
import { enabledTargets } from '../model/group.ts';
import type { State } from '../model/state.ts';
import type { NodeMonitors } from './node-monitors.ts';
import type { NodeTarget, TargetRef } from './subjects.ts';
import { hostsRelyingOn, watchedGroups } from './watched.ts';

export interface Impact {
  /** Hosts with no working target left, or whose login service fails. */
  down: string[];
  /** Hosts of which that is so on only some of their nodes. */
  partlyDown: { domain: string; nodes: string[] }[];
  /** Hosts that still have some, with how many are lost: `1 of 3 targets`. */
  degraded: { domain: string; share: string }[];
}

/** What the visitors of the groups of `targets` notice, given every target that is unhealthy now. */
export function impactOf(
  monitors: NodeMonitors,
  targets: readonly TargetRef[],
  unhealthy: readonly NodeTarget[],
): Impact {
  const groups = distinct(targets.map((target) => target.group));
  const failing = groupBy(unhealthy, ({ node }) => node);
  const nodes = monitors.all().map(({ node: { name }, state }) => ({
    name,
    state,
    ...impactOnNode(state, groups, failing.get(name) ?? []),
  }));
  const downOn = groupByEach(nodes, ({ down }) => down);
  const impact: Impact = { down: [], partlyDown: [], degraded: [] };
  for (const domain of [...downOn.keys()].sort()) {
    const names = downOn.get(domain)?.map(({ name }) => name) ?? [];
    if (nodes.every(({ name, state }) => names.includes(name) || !state.host.has(domain))) impact.down.push(domain);
    else impact.partlyDown.push({ domain, nodes: names });
  }
  const seen = new Set(downOn.keys());
  for (const { degraded } of nodes) {
    impact.degraded.push(...degraded.filter(({ domain }) => !seen.has(domain)));
    for (const { domain } of degraded) seen.add(domain);
  }
  return impact;
}

function impactOnNode(
  state: State,
  groups: readonly string[],
  unhealthy: readonly TargetRef[],
): { down: Set<string>; degraded: Impact['degraded'] } {
  const failing = groupBy(unhealthy, (target) => target.group);
  const [down, degraded]: [Set<string>, Impact['degraded']] = [new Set(), []];
  for (const name of groups) {
    const group = watchedGroups(state).get(name);
    const [lost, total] = [failing.get(name)?.length ?? 0, group ? enabledTargets(group).length : 0];
    for (const { domain } of lost > 0 ? hostsRelyingOn(state, name) : []) {
      if (lost >= total) down.add(domain);
      else degraded.push({ domain, share: `${lost} of ${total} targets` });
    }
  }
  return { down, degraded };
}

export function affectedHosts({ down, partlyDown, degraded }: Impact): string[] {
  return [...down, ...[...partlyDown, ...degraded].map(({ domain }) => domain)];
}
