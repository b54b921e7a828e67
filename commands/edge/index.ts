import type { Changes } from '../../core/changes/changes.ts';
import type { Actions } from '../../core/chat/actions.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { ContainerNames } from '../../core/import/container-names.ts';
import type { Importers } from '../../core/import/files.ts';
import type { Imports } from '../../core/import/imports.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { edgeAdopt } from './adopt.ts';
import { edgeReconcile } from './reconcile.ts';
import { edgeRestart } from './restart.ts';
import { edgeStatus } from './status.ts';
import { edgeUpgrade } from './upgrade.ts';

interface Dependencies {
  nodes: Nodes;
  changes: Changes;
  imports: Imports;
  importers: Importers;
  containerNames: ContainerNames;
  actions: Actions;
  clock: Clock;
}

export function edgeCommands(dependencies: Dependencies): Command[] {
  const { nodes, changes, imports, importers, containerNames, actions, clock } = dependencies;
  return [
    edgeStatus(changes, nodes),
    edgeReconcile(changes, nodes),
    edgeRestart(changes, nodes),
    edgeAdopt(changes, imports, importers, containerNames, nodes),
    edgeUpgrade(changes, nodes, actions, clock),
  ];
}
