import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import { aclAdd } from './add.ts';
import { aclLan } from './lan.ts';
import { aclList } from './list.ts';
import { aclRemove } from './remove.ts';
import { aclTest } from './test.ts';

export function aclCommands({ changes }: { changes: Changes }): Command[] {
  return [
    aclLan(changes),
    aclAdd(changes, 'allow'),
    aclAdd(changes, 'deny'),
    aclRemove(changes),
    aclList(changes),
    aclTest(changes),
  ];
}
