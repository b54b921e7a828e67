import { type Command, command } from '../../core/chat/command.ts';
import type { Rollouts } from '../../core/deploy/rollouts.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { milliseconds } from '../../core/text/values.ts';
import { knownGroup, knownTarget } from '../arguments.ts';
import { emptyGroupWarning } from './empty-group.ts';
import { audienceOf, DRAIN_LIMIT, drainedResult, drainLimit } from './rollout.ts';

export const targetDrain = (source: StateSource, rollouts: Rollouts): Command =>
  command({
    name: 'target drain',
    help: 'Disable a target, and say when its last request has finished',
    role: 'operator',
    args: { group: knownGroup(source), address: knownTarget(source), drain: drainLimit },
    async run({ group, address, drain = DRAIN_LIMIT }, caller) {
      const drained = await rollouts.drain(group, address, milliseconds(drain), audienceOf(caller));
      return drainedResult(
        drained,
        address,
        `Disabled ${address} in ${group}`,
        emptyGroupWarning(drained.state, group),
      );
    },
  });
