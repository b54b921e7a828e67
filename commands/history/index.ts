import type { Changes } from '../../core/changes/changes.ts';
import type { Journal } from '../../core/changes/journal.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { historyList } from './list.ts';
import { historyUndo } from './undo.ts';

interface Dependencies {
  journal: Journal;
  changes: Changes;
  clock: Clock;
}

export function historyCommands({ journal, changes, clock }: Dependencies): Command[] {
  return [historyList(journal, changes, clock), historyUndo(changes, journal)];
}
