import type { Changes } from '../../core/changes/changes.ts';
import type { Journal } from '../../core/changes/journal.ts';
import type { NodeGuards } from '../../core/changes/node-guards.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { RemoteNodes } from '../../core/nodes/remote.ts';
import { offeredIf } from '../availability.ts';
import { nodeAdd } from './add.ts';
import { nodeKey } from './key.ts';
import { nodeList } from './list.ts';
import { nodeRemove } from './remove.ts';
import { nodeSet } from './set.ts';
import { nodeShow } from './show.ts';
import { nodeTest } from './test.ts';
import { nodeTrust } from './trust.ts';

interface Dependencies {
  changes: Changes;
  journal: Journal;
  nodes: Nodes;
  remoteNodes: RemoteNodes;
  nodeGuards: NodeGuards;
}

export function nodeCommands({ changes, journal, nodes, remoteNodes, nodeGuards }: Dependencies): Command[] {
  // Those who have one Caddy find no word of nodes in the menus.
  return offeredIf(
    () => !nodes.onlyLocal,
    [
      nodeList(changes, nodes),
      nodeShow(changes, nodes),
      nodeKey(remoteNodes),
      nodeAdd(changes, nodes, remoteNodes, nodeGuards),
      nodeSet(changes, nodes),
      nodeTest(changes, nodes, remoteNodes),
      nodeTrust(changes, nodes, remoteNodes),
      nodeRemove(changes, nodes, journal),
    ],
  );
}
