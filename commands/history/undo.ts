import type { Changes } from '../../core/changes/changes.ts';
import type { Change, Journal } from '../../core/changes/journal.ts';
import { needsSecondAdmin } from '../../core/changes/review.ts';
import { describeRisks, removesTraffic } from '../../core/changes/risks.ts';
import { summarise } from '../../core/changes/summary.ts';
import { findChange, undo } from '../../core/changes/undo.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { memoize } from '../../core/collections.ts';
import { Refusal } from '../../core/errors.ts';
import { permits, type Role } from '../../core/roles.ts';
import { yieldIfMany } from '../../core/slices.ts';
import { lines, quoted } from '../../core/text/format.ts';
import { invalid, parsedBy } from '../../core/text/values.ts';
import { optionalPositional } from '../arguments.ts';
import { changed, previewOf, refusalFrom } from '../change.ts';

export const changeNumber = parsedBy((text) =>
  /^#?\d{1,12}$/.test(text)
    ? Number(text.replace('#', ''))
    : invalid(`${quoted(text)} is not a change's number, such as 12.`),
);

export const historyUndo = (changes: Changes, journal: Journal): Command => {
  // One request reads its change once, for both the preview and the undo.
  const changeIn = memoize((args: { change?: number }) => findChange(journal, args.change));
  const undoable = async (args: { change?: number }, role: Role | undefined): Promise<Change> => {
    const change = await changeIn(args);
    if (permits(role, change.role)) return change;
    throw new Refusal('denied', `#${change.id} needed the ${change.role} role, and so does undoing it.`);
  };
  return command({
    name: 'undo',
    help: 'Take a change back',
    role: 'operator',
    async available({ role, origin }) {
      const tryLatest = async (): Promise<unknown> => changes.preview(undo(journal, await undoable({}, role)), origin);
      return !(await refusalFrom(tryLatest()));
    },
    args: {
      change: optionalPositional({
        schema: changeNumber,
        question: 'Which change?',
        help: 'Its number. Default: the latest that is not undone yet',
      }),
    },
    async approval(args, { role, origin }) {
      const change = await undoable(args, role);
      const edits = await changes.preview(undo(journal, change), origin);
      const { state } = changes;
      const risks = describeRisks(state, edits);
      await yieldIfMany(edits.length);
      const secondPerson = needsSecondAdmin(state, edits, change);
      // A change that waits on one node may well be live on another.
      const mayServe = change.live || state.node.size > 0;
      const always = secondPerson || change.restore || (mayServe && removesTraffic(state, edits));
      if (!always && origin.confirm !== 'all' && !(origin.confirm && risks)) return undefined;
      return {
        ...previewOf(edits, `Undo #${change.id}?`, lines(summarise(change), risks)),
        resolved: { change: String(change.id) },
        secondPerson,
        role: change.role,
      };
    },
    async run(args, { role, origin }) {
      const change = await undoable(args, role);
      const applied = await changes.apply(undo(journal, change), {
        ...origin,
        command: `/undo ${change.id}`,
        role: change.role,
        undoes: change.id,
        restore: change.restore,
      });
      return changed(applied, `Undid #${change.id}`, { text: summarise(change) });
    },
  });
};
