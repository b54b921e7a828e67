import type { Changes } from '../../core/changes/changes.ts';
import { type Argument, type Command, command } from '../../core/chat/command.ts';
import { definedFields } from '../../core/collections.ts';
import type { RemoteNode } from '../../core/model/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { setNode } from '../../core/routing/nodes.ts';
import { optional } from '../arguments.ts';
import { changed } from '../change.ts';
import { knownRemoteNode, nodeAddress, nodeOptions } from './arguments.ts';
import { nextSteps } from './next-steps.ts';

export const nodeSet = (changes: Changes, nodes: Nodes): Command => {
  const current =
    (field: keyof RemoteNode): Argument['current'] =>
    ({ name = '' }) =>
      changes.state.node.get(name)?.[field].toString();
  return command({
    name: 'node set',
    help: 'Change how a node is reached. Its host key stays pinned',
    role: 'admin',
    args: {
      name: knownRemoteNode(nodes),
      address: { ...optional(nodeAddress), current: current('address') },
      admin: { ...nodeOptions.admin, current: current('admin') },
      dir: { ...nodeOptions.dir, current: current('dir') },
      http_port: { ...nodeOptions.http_port, current: current('http_port') },
      https_port: { ...nodeOptions.https_port, current: current('https_port') },
    },
    optionsTitle: ({ name }) => `Edit the node ${name}`,
    async run({ name, ...settings }, { origin }) {
      const applied = await changes.apply(setNode(name, definedFields(settings)), origin);
      return changed(applied, `Changed the node ${name}`, { buttons: nextSteps(nodes, nodes.get(name)) });
    },
  });
};
