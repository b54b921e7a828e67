import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Importers } from '../../core/import/files.ts';
import type { Imports } from '../../core/import/imports.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { edgeAdopt } from './adopt.ts';
import { edgeReconcile } from './reconcile.ts';
import { edgeStatus } from './status.ts';

interface Dependencies {
  nodes: Nodes;
  changes: Changes;
  imports: Imports;
  importers: Importers;
}

export function edgeCommands(dependencies: Dependencies): Command[] {
  const { nodes, changes, imports, importers } = dependencies;
  return [edgeStatus(changes, nodes), edgeReconcile(changes, nodes), edgeAdopt(changes, imports, importers, nodes)];
}
