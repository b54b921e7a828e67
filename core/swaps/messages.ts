import type { Reach } from '../changes/reach.ts';
import { describeReach } from '../changes/reach-wording.ts';
import { messageOf } from '../errors.ts';
import { hostsOfGroup } from '../model/host-lookup.ts';
import type { State } from '../model/state.ts';
import { caddyOn, type NodeCount } from '../nodes/wording.ts';
import type { Button, Reply } from '../reply.ts';
import { groupButton, hostButtons } from '../routing/buttons.ts';
import { sentences } from '../text/format.ts';

export interface SwappedTargets {
  group: string;
  old: string;
  current: string;
}

/** A load that a move of traffic cost one node. */
export interface Reload {
  node: string;
  /** A clause, in which "it" is that node's Caddy. */
  reason: string;
}

export function describeReloads(reloads: readonly Reload[], nodes: NodeCount): string | undefined {
  const each = reloads.map(({ node, reason }) => `${caddyOn(nodes, node)} was reloaded, because ${reason}.`);
  return each.length > 0 ? sentences(...each, 'A reload can reset a few requests.') : undefined;
}

export function drainVerdict(address: string, busy: string | undefined): string {
  return busy ? `Do not stop ${address} yet. ${busy}` : `${address} is drained, and can be stopped.`;
}

export function resumedDrainMessage({ group, old, current }: SwappedTargets, busy: string | undefined): Reply {
  const text = `Gatehouse restarted during the drain, and took it up again. ${drainVerdict(old, busy)}`;
  return { status: busy ? 'warning' : 'ok', title: `Swapped ${old} for ${current} in ${group}`, text };
}

export function rolledBackMessage({ group, old, current }: SwappedTargets, problem: string, more?: string): Reply {
  const text = `${current} failed after the swap: ${problem}. ${old} has the traffic again, so keep it running.`;
  return { status: 'warning', title: `Went back to ${old} in ${group}`, text: sentences(text, more) };
}

export function rollbackWaitsMessage({ group, old, current }: SwappedTargets, problem: string, reach: Reach): Reply {
  const text = sentences(
    `${current} failed after the swap: ${problem}. ${old} is to take its place again, so keep it running.`,
    describeReach(reach),
  );
  return { status: 'error', title: `Going back to ${old} in ${group}`, text };
}

export function rollbackFailedMessage({ group, current }: SwappedTargets, problem: string, error: unknown): Reply {
  const text = `${current} failed after the swap: ${problem}. ${messageOf(error)}`;
  return { status: 'error', title: `The swap in ${group} failed, and could not be taken back`, text };
}

export function swapButtons(state: State, { group }: SwappedTargets): Button[] {
  return [...hostButtons(hostsOfGroup(state, group).map(({ domain }) => domain)), groupButton(group)];
}
