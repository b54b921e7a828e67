import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { DockerDiscovery } from '../../core/docker/discovery.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { offeredIf } from '../availability.ts';
import { dockerExpose } from './expose.ts';
import { dockerList } from './list.ts';

interface Dependencies {
  discovery: DockerDiscovery;
  changes: Changes;
  nodes: Nodes;
}

export function dockerCommands(dependencies: Dependencies): Command[] {
  const { discovery, changes, nodes } = dependencies;
  return offeredIf(
    () => discovery.serverNames().length > 0,
    [dockerList(discovery), dockerExpose(changes, discovery, nodes)],
  );
}
