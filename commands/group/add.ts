import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { groupName } from '../../core/model/values/domain.ts';
import { addGroup } from '../../core/routing/groups.ts';
import { newAddress } from '../arguments.ts';
import { changed } from '../change.ts';

export const groupAdd = (changes: Changes): Command =>
  command({
    name: 'group add',
    help: 'Make a group of targets that share the load',
    role: 'operator',
    args: {
      name: { schema: groupName, help: 'A name such as web-pool', question: 'What is the group called?' },
      address: { ...newAddress, question: 'What is its first address?' },
    },
    run: async ({ name, address }, { origin }) =>
      changed(await changes.apply(addGroup(name, address), origin), `Added group ${name}`, {
        buttons: [
          { label: 'Add a target', command: 'target add', args: { group: name } },
          { label: 'Add a host for it', command: 'host add', args: { upstream: name } },
        ],
      }),
  });
