import type { Changes } from '../../core/changes/changes.ts';
import type { NodeGuards } from '../../core/changes/node-guards.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { definedFields } from '../../core/collections.ts';
import { nodeSchema } from '../../core/model/node.ts';
import { stateOn } from '../../core/model/placement.ts';
import { fingerprintOf, nodeName } from '../../core/model/values/node-address.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { RemoteNodes } from '../../core/nodes/remote.ts';
import { addNode, refuseTakenName } from '../../core/routing/nodes.ts';
import { count, sentences } from '../../core/text/format.ts';
import { changed } from '../change.ts';
import { adminQuestion } from './admin-question.ts';
import { nodeAddress, nodeOptions } from './arguments.ts';
import { approvedKey, previewWithKey, readHostKey, sameCaddyWarning } from './host-key.ts';
import { nextSteps } from './next-steps.ts';

export const nodeAdd = (changes: Changes, nodes: Nodes, remote: RemoteNodes, guards: NodeGuards): Command =>
  command({
    name: 'node add',
    help: 'Add a Caddy on another machine, which is reached through SSH',
    role: 'admin',
    args: {
      name: { schema: nodeName, help: 'A short name, such as edge', question: 'What should the node be called?' },
      address: nodeAddress,
      ...nodeOptions,
    },
    ask: ({ name, address, admin }, { invocation }) =>
      name && address && !admin ? adminQuestion(invocation) : undefined,
    async approval(args, { origin }) {
      refuseTakenName(changes.state, args.name);
      // The bot needs a key of its own before it can ask the node what it can do.
      const [shown] = await Promise.all([readHostKey(remote, args.address), remote.publicKey()]);
      const node = nodeSchema.parse({ ...definedFields(args), host_key: shown.key });
      const edits = await changes.preview(addNode(node), origin);
      const next = addNode(node)(changes.state);
      await guards.admit(node, next);
      const sent = `It will be sent the config and the secrets of ${count(stateOn(next, node.name).host.size, 'host')}.`;
      const text = sentences(sameCaddyWarning(changes.state, node), sent);
      return previewWithKey(edits, `Add the node ${node.name}?`, text, shown);
    },
    async run(args, { origin }) {
      const node = nodeSchema.parse({ ...definedFields(args), host_key: approvedKey(origin) });
      const { reply, data } = changed(await changes.apply(addNode(node), origin), `Added the node ${node.name}`, {
        buttons: nextSteps(nodes, nodes.get(node.name)),
        back: { command: 'node list' },
      });
      return { reply, data: { ...data, fingerprint: fingerprintOf(node.host_key) } };
    },
  });
