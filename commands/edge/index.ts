import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { ContainerNames } from '../../core/import/container-names.ts';
import type { Importers } from '../../core/import/files.ts';
import type { Imports } from '../../core/import/imports.ts';
import { type Nodes, onlyNode } from '../../core/nodes/node.ts';
import { edgeAdopt } from './adopt.ts';
import { edgeReconcile } from './reconcile.ts';
import { edgeRestart } from './restart.ts';
import { edgeStatus } from './status.ts';

interface Dependencies {
  nodes: Nodes;
  changes: Changes;
  imports: Imports;
  importers: Importers;
  containerNames: ContainerNames;
}

export function edgeCommands(dependencies: Dependencies): Command[] {
  const { nodes, changes, imports, importers, containerNames } = dependencies;
  const node = onlyNode(nodes);
  return [
    edgeStatus(node),
    edgeReconcile(changes, node),
    edgeRestart(changes, node),
    edgeAdopt(changes, imports, importers, containerNames, node),
  ];
}
