import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { edgeResult } from './status.ts';

export const edgeRestart = (changes: Changes, nodes: Nodes): Command =>
  command({
    name: 'edge restart',
    help: 'Replace the managed Caddy with a new process, which closes its WebSockets',
    role: 'admin',
    confirm: 'always',
    available: () => nodes.get(LOCAL_NODE)?.managed !== undefined,
    async run(_args, { progress }) {
      const node = nodes.get(LOCAL_NODE);
      if (!node?.managed)
        throw new Refusal(
          'conflict',
          'Gatehouse does not run this Caddy. Restart it where it runs: in Compose, with "docker compose restart caddy".',
        );
      progress({
        status: 'info',
        title: 'Restarting Caddy…',
        text: 'The old one may take a while to finish its requests.',
      });
      await node.managed.restart();
      await changes.reconcile([node]);
      const { data, reply } = edgeResult(changes.state, nodes);
      return { data, reply: { ...reply, text: 'Caddy was restarted.' }, failed: node.status().condition !== 'live' };
    },
  });
