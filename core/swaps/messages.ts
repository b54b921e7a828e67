import { messageOf } from '../errors.ts';
import { hostsOfGroup } from '../model/host-lookup.ts';
import type { State } from '../model/state.ts';
import type { Button, Reply } from '../reply.ts';
import { groupButton, hostButtons } from '../routing/buttons.ts';

export interface SwappedTargets {
  group: string;
  old: string;
  current: string;
}

export function rolledBackMessage({ group, old, current }: SwappedTargets, problem: string): Reply {
  const text = `${current} failed after the swap: ${problem}. ${old} has the traffic again, so keep it running.`;
  return { status: 'warning', title: `Went back to ${old} in ${group}`, text };
}

export function rollbackFailedMessage({ group, current }: SwappedTargets, problem: string, error: unknown): Reply {
  const text = `${current} failed after the swap: ${problem}. ${messageOf(error)}`;
  return { status: 'error', title: `The swap in ${group} failed, and could not be taken back`, text };
}

export function swapButtons(state: State, { group }: SwappedTargets): Button[] {
  return [...hostButtons(hostsOfGroup(state, group).map(({ domain }) => domain)), groupButton(group)];
}
