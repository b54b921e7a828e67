import { groupFor } from '../routing/usage.ts';
import type { State } from '../state/state.ts';
import type { CauseKind, ProxyEvent } from './signals.ts';
import type { Watch } from './watch.ts';

export interface WatchIndex {
  byGroup: ReadonlyMap<string, readonly Watch[]>;
  byDial: ReadonlyMap<string, readonly Watch[]>;
}

/** One slow or broken page fails its own requests only. These causes fail them all. */
const CANNOT_CONNECT: readonly CauseKind[] = ['refused', 'name', 'unreachable', 'certificate'];

/** The targets that a log line could be about, and the one it counts against if that is certain. */
export function attribute(
  event: ProxyEvent,
  state: State,
  index: WatchIndex,
): { suspects: readonly Watch[]; culprit?: Watch } {
  const { request, dial, cause } = event;
  const inGroup = request && (index.byGroup.get(groupFor(state, request.host, request.path) ?? '') ?? []);
  const atAddress = (inGroup ?? index.byDial.get(dial ?? '') ?? []).filter((watch) => watch.dial === dial);
  // A line names the address that Caddy resolved, which a target given by name does not match.
  const suspects = atAddress.length > 0 ? atAddress : (inGroup ?? []);
  const telling = !request || (cause && (CANNOT_CONNECT.includes(cause.kind) || (cause.kind === 'timeout' && dial)));
  return { suspects, culprit: telling && suspects.length === 1 ? suspects[0] : undefined };
}
