import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import { redirectAdd } from './add.ts';
import { redirectList } from './list.ts';
import { redirectRemove } from './remove.ts';
import { redirectSet } from './set.ts';

export function redirectCommands({ changes }: { changes: Changes }): Command[] {
  return [redirectAdd(changes), redirectList(changes), redirectSet(changes), redirectRemove(changes)];
}
