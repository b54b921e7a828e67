import { isDeepStrictEqual } from 'node:util';
import type { Changes } from './changes.ts';
import { diff, overlap } from './edits.ts';
import type { Change, Journal, Origin } from './journal.ts';
import type { Plan } from './state.ts';

/**
 * Ends something whose time is up. If that exactly takes back the change that began it, it is recorded as that
 * change's undo: otherwise `/undo` would pick it, and the timer would make it again, for ever.
 */
export async function expire(
  changes: Changes,
  journal: Journal,
  plan: Plan,
  origin: Pick<Origin, 'command' | 'role'>,
): Promise<Change | undefined> {
  const ending = diff(changes.state, plan(changes.state));
  const latest = journal.recent(100).find(({ edits }) => overlap(edits, ending));
  const began = isDeepStrictEqual(
    latest?.edits.map(({ before }) => before),
    ending.map(({ after }) => after),
  );
  return (await changes.apply(plan, { ...origin, by: 'its timer', undoes: began ? latest?.id : undefined })).change;
}
