import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { offeredWith } from '../availability.ts';
import { wafExclude } from './exclude.ts';
import { wafSet } from './set.ts';
import { wafShow } from './show.ts';

export function wafCommands({ changes, nodes }: { changes: Changes; nodes: Nodes }): Command[] {
  return offeredWith(nodes, 'waf', [
    wafShow(changes, nodes),
    wafSet(changes),
    wafExclude(changes, true),
    wafExclude(changes, false),
  ]);
}
