import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import { type Nodes, onlyNode } from '../../core/nodes/node.ts';
import { wafExclude } from './exclude.ts';
import { wafSet } from './set.ts';
import { wafShow } from './show.ts';

export function wafCommands({ changes, nodes }: { changes: Changes; nodes: Nodes }): Command[] {
  return [wafShow(changes, onlyNode(nodes)), wafSet(changes), wafExclude(changes, true), wafExclude(changes, false)];
}
