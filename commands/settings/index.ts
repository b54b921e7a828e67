import type { Users } from '../../core/access/users.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import { sharedFeatures } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { settingsList } from './list.ts';
import { settingsSet } from './set.ts';

interface Dependencies {
  changes: Changes;
  users: Users;
  nodes: Nodes;
}

export function settingsCommands({ changes, users, nodes }: Dependencies): Command[] {
  const features = sharedFeatures(() => nodes.all());
  return [settingsList(changes, features), settingsSet(changes, users, features)];
}
