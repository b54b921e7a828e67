import isEqual from 'fast-deep-equal';
import type { Origin } from '../chat/request.ts';
import { Refusal } from '../errors.ts';
import { diff, type Edit, overlap, revert } from '../model/edits.ts';
import { problemsOf } from '../model/kinds.ts';
import type { Plan, State } from '../model/state.ts';
import type { ChangeResult, Changes } from './changes.ts';
import type { Change, Journal } from './journal.ts';
import { summarise } from './summary.ts';

/** The change with that number, or the latest that is still in force. */
export async function findChange(journal: Journal, id: number | undefined): Promise<Change> {
  const wanted = id ?? latestInForce(journal)?.id;
  const change = wanted === undefined ? undefined : await journal.get(wanted);
  if (change) return change;
  throw new Refusal('not-found', id === undefined ? 'There is no change to undo.' : `There is no change #${id}.`, [
    { label: 'History', command: 'history' },
  ]);
}

/** Passes over undos and what they undid, so that undoing again and again walks back through history. */
function latestInForce(journal: Journal): Change | undefined {
  return standing(journal.recent(1000)).find(({ undoes }) => undoes === undefined);
}

/** Leaves out each change that was undone, together with its undo. Takes and gives the newest first. */
function standing(changes: readonly Change[]): Change[] {
  const listed = new Set(changes.map(({ id }) => id));
  const undone = new Set<number>();
  return changes.filter(({ id, undoes }) => {
    if (undone.has(id)) return false;
    if (undoes === undefined || !listed.has(undoes)) return true;
    undone.add(undoes);
    return false;
  });
}

/** Takes a change back, unless a later one has built on it. */
export function undo(journal: Journal, change: Change): Plan {
  return (state) => {
    const moved = change.edits.filter((edit) => !isEqual(state[edit.kind].get(edit.key), edit.after));
    if (moved.length > 0) {
      const later = standing(journal.after(change.id).toReversed());
      const undoer = later.find(({ undoes }) => undoes === change.id);
      if (undoer) throw new Refusal('conflict', `#${change.id} was already undone, in #${undoer.id} by ${undoer.by}.`);
      conflict(
        change,
        later.find(({ edits }) => overlap(edits, moved)),
      );
    }
    const next = revert(state, change.edits);
    const [problem] = problemsOf(next);
    if (problem) conflict(change, dependent(state, change.edits, journal.after(change.id)), problem.message);
    return next;
  };
}

/** The later change before which undoing these edits would still have been valid. */
function dependent(state: State, edits: readonly Edit[], later: Change[]): Change | undefined {
  let earlier = state;
  return later.findLast((change) => {
    earlier = revert(earlier, change.edits);
    return problemsOf(revert(earlier, edits)).length === 0;
  });
}

function conflict(change: Change, later: Change | undefined, problem = ''): never {
  const culprit = later ? `#${later.id} (${summarise(later)}, by ${later.by})` : 'a later change';
  const buttons = later ? [{ label: `Undo #${later.id}`, command: 'undo', args: { change: String(later.id) } }] : [];
  throw new Refusal(
    'conflict',
    `#${change.id} cannot be undone, because ${culprit} came after it. ${problem}`.trim(),
    buttons,
  );
}

/**
 * Ends something whose time is up. If that exactly takes back the change that began it, it is recorded as that
 * change's undo: otherwise `/undo` would pick it, and the timer would make it again, for ever.
 */
export async function expire(
  changes: Changes,
  journal: Journal,
  plan: Plan,
  origin: Pick<Origin, 'command' | 'role'>,
): Promise<ChangeResult> {
  const ending = diff(changes.state, plan(changes.state));
  const latest = journal.recent(100).find(({ edits }) => overlap(edits, ending));
  const began = isEqual(
    latest?.edits.map(({ before }) => before),
    ending.map(({ after }) => after),
  );
  return changes.apply(plan, { ...origin, by: 'its timer', urgent: true, undoes: began ? latest?.id : undefined });
}
