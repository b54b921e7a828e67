import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Swaps } from '../../core/swaps/swaps.ts';
import { sentences } from '../../core/text/format.ts';
import { duration, milliseconds } from '../../core/text/values.ts';
import { knownGroup, knownTarget, newAddress, option } from '../arguments.ts';
import { DEFAULT_DRAIN_LIMIT, drainedResult, drainLimit, swapCallerOf } from './draining.ts';

export const targetSwap = (source: StateSource, swaps: Swaps): Command =>
  command({
    name: 'target swap',
    help: 'Replace a target once the new one is healthy, then drain the old one',
    role: 'operator',
    args: {
      group: knownGroup(source),
      old: { ...knownTarget(source, 'The target to replace'), label: 'Replace', question: 'Which target should go?' },
      new: { ...newAddress, label: 'With', question: 'Which address should take its place?' },
      wait: option(duration('1s', '4m'), 'How long the new one has to become healthy. Default: 30s'),
      drain: drainLimit,
    },
    async run({ group, old, new: next, wait = '30s', drain = DEFAULT_DRAIN_LIMIT }, caller) {
      const swapped = await swaps.swap(
        group,
        old,
        next,
        { wait: milliseconds(wait), drain: milliseconds(drain) },
        swapCallerOf(caller),
      );
      if (swapped.rollback) return { failed: true, data: { swapped: false }, reply: swapped.rollback };
      const result = drainedResult(
        swapped,
        old,
        `Swapped ${old} for ${next} in ${group}`,
        sentences(
          swapped.reloadNote,
          'If the new target fails in its first minute while the old one still runs, traffic goes back.',
        ),
      );
      return { ...result, data: { ...result.data, reloads: swapped.reloads } };
    },
  });
