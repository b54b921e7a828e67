import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { offeredWith } from '../availability.ts';
import { ratelimitOff } from './off.ts';
import { ratelimitSet } from './set.ts';

export function ratelimitCommands({ changes, nodes }: { changes: Changes; nodes: Nodes }): Command[] {
  return offeredWith(nodes, 'ratelimit', [ratelimitSet(changes), ratelimitOff(changes)]);
}
