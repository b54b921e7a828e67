import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { nodeData, nodesSummary } from './summary.ts';

export const nodeList = (source: StateSource, nodes: Nodes): Command =>
  command({
    name: 'node list',
    help: 'List the Caddys that serve the hosts, and how each is doing',
    role: 'viewer',
    readOnly: true,
    run: () => ({
      data: { nodes: nodes.all().map((node) => nodeData(source.state, node)) },
      reply: {
        ...nodesSummary(source.state, nodes),
        buttons: [
          { label: "The bot's key", command: 'node key' },
          { label: 'Add a node', command: 'node add' },
        ],
      },
    }),
  });
