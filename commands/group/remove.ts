import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { removeGroup } from '../../core/routing/groups.ts';
import { knownGroup } from '../arguments.ts';
import { changed } from '../change.ts';

export const groupRemove = (changes: Changes): Command =>
  command({
    name: 'group remove',
    help: 'Remove a group that no host uses',
    role: 'operator',
    args: { name: knownGroup(changes) },
    run: async ({ name }, { origin }) =>
      changed(await changes.apply(removeGroup(name), origin), `Removed group ${name}`, {
        back: { command: 'group list' },
      }),
  });
