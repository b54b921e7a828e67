import type { Changes } from '../../core/changes/changes.ts';
import type { Change, Journal } from '../../core/changes/journal.ts';
import { editsOfHost, summarise } from '../../core/changes/summary.ts';
import { findChange, undo } from '../../core/changes/undo.ts';
import { type Caller, type Command, command, type Result } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import type { Clock } from '../../core/clock.ts';
import { describeEdits } from '../../core/model/kinds.ts';
import { publicEdits } from '../../core/model/sealed.ts';
import type { Reply } from '../../core/reply.ts';
import { dayAndTime } from '../../core/text/calendar.ts';
import { count, details, isoTime, lines, localTime, shorten } from '../../core/text/format.ts';
import { notFound } from '../../core/text/nearest.ts';
import { knownHost, optional, optionalPositional } from '../arguments.ts';
import { refusalOf } from '../change.ts';
import { changeNumber } from './undo.ts';

const MAX_LISTED = 200;
const MAX_SEARCHED = 2000;
const EDITS_SHOWN = 2;

export const historyList = (journal: Journal, changes: Changes, clock: Clock): Command => {
  async function list(host: string | undefined, { place }: Caller): Promise<Result> {
    const recent: Change[] = [];
    for (const { id } of journal.recent(host ? MAX_SEARCHED : MAX_LISTED)) {
      const change = await journal.get(id);
      if (change) recent.push(change);
    }
    const { state } = changes;
    const found = recent
      .map((change) => ({ change, edits: host ? editsOfHost(change, host, state) : change.edits }))
      .filter(({ edits }) => !host || edits.length > 0)
      .slice(0, MAX_LISTED);
    if (host && found.length === 0 && !state.host.has(host)) notFound('host', host, state.host.keys());
    const rows = found.map(({ change, edits }) => rowOf({ ...change, edits }, clock.now(), isInteractive(place)));
    const subject = host ? `changes to ${host}` : 'changes';
    return {
      data: { changes: found.map(({ change }) => dataOf(change)) },
      reply: {
        status: 'info',
        title: rows.length > 0 ? `The latest ${subject}` : `No ${subject} yet`,
        rows,
        footer: recent.length === MAX_SEARCHED ? `Among the last ${count(MAX_SEARCHED, 'change')}.` : undefined,
        back: host && state.host.has(host) ? { command: 'host show', args: { domain: host } } : undefined,
      },
    };
  }

  async function show(change: Change, { origin, place }: Caller): Promise<Result> {
    const undoable = isInteractive(place) && !(await refusalOf(changes, undo(journal, change), origin));
    return {
      data: dataOf(change),
      reply: {
        status: 'info',
        title: `#${change.id} ${isInteractive(place) ? summarise(change) : change.command}`,
        text: details(localTime(change.at), change.by, !change.live && 'not live yet'),
        rows: describeEdits(change.edits),
        buttons: undoable
          ? [{ label: 'Undo', command: 'undo', args: { change: String(change.id) }, role: change.role }]
          : [],
        back: { command: 'history' },
      },
    };
  }

  return command({
    name: 'history',
    help: 'List the changes, or show one in full',
    role: 'viewer',
    readOnly: true,
    args: {
      change: optionalPositional({ schema: changeNumber, help: 'Its number', question: 'Which change?' }),
      // The host may have been removed since, so its card is not always there to go back to.
      host: optional({ ...knownHost(changes), help: 'Only the changes to this host', screen: undefined }),
    },
    run: async ({ change, host }, caller) =>
      change === undefined ? list(host, caller) : show(await findChange(journal, change), caller),
  });
};

/** A script has no button to open a change with, so it is told the command. */
function rowOf(change: Change, now: number, forPerson: boolean): NonNullable<Reply['rows']>[number] {
  const { id, at, by, live, edits } = change;
  const text = forPerson ? summarise(change) : change.command;
  const shown = describeEdits(edits.slice(0, EDITS_SHOWN)).map((edit) =>
    shorten(details(!text.startsWith(edit.text) && edit.text, edit.detail), 200),
  );
  const names = by.replace(/ \([\w-]+:\w+\)/g, '');
  return {
    text: `#${id} ${text}`,
    detail: lines(...shown, details(forPerson ? names : by, dayAndTime(at, now), !live && 'not live yet')),
    button: { label: `#${id}`, command: 'history', args: { change: String(id) } },
  };
}

function dataOf({ id, at, by, command, live, edits }: Change): object {
  return { id, at: isoTime(at), by, command, live, edits: publicEdits(edits) };
}
