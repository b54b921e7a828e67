import type { Caller, Result } from '../../core/chat/command.ts';
import { drainVerdict } from '../../core/swaps/messages.ts';
import type { DrainResult, SwapCaller } from '../../core/swaps/swaps.ts';
import { sentences } from '../../core/text/format.ts';
import { duration } from '../../core/text/values.ts';
import { option } from '../arguments.ts';
import { changed } from '../change.ts';

export const DEFAULT_DRAIN_LIMIT = '5m';

export const drainLimit = option(
  duration('1s', '10m'),
  `How long to wait for requests in flight. Default: ${DEFAULT_DRAIN_LIMIT}`,
);

export function swapCallerOf({ origin, place, progress }: Caller): SwapCaller {
  return {
    origin,
    chat: { channel: place.channel, chat: place.chat },
    progress: (step) => progress({ status: 'info', title: `${step}…` }),
  };
}

/** Fails while the target is busy, so that a script does not go on to stop it. */
export function drainedResult(
  drained: DrainResult,
  address: string,
  title: string,
  more?: string,
): Result & { data: object } {
  const { reply, data } = changed(drained, title, { rows: [] });
  return {
    data: { ...data, drained: !drained.busy },
    failed: drained.busy !== undefined,
    reply: {
      ...reply,
      title,
      status: drained.busy || reply.status === 'warning' ? 'warning' : 'ok',
      text: sentences(drained.change && reply.text, drainVerdict(address, drained.busy), more),
    },
  };
}
