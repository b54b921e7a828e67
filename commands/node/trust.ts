import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { RemoteNodes } from '../../core/nodes/remote.ts';
import { findRemoteNode, setNode } from '../../core/routing/nodes.ts';
import { changed } from '../change.ts';
import { knownNode } from './arguments.ts';
import { approvedKey, previewWithKey, readHostKey } from './host-key.ts';
import { nextSteps } from './next-steps.ts';

export const nodeTrust = (changes: Changes, nodes: Nodes, remote: RemoteNodes): Command =>
  command({
    name: 'node trust',
    help: "Pin a node's new host key in place of the old one",
    role: 'admin',
    args: { name: knownNode(nodes, (node) => node.status().otherHostKey !== undefined) },
    async approval({ name }, { origin }) {
      const shown = await readHostKey(remote, findRemoteNode(changes.state, name).address);
      const edits = await changes.preview(setNode(name, { host_key: shown.key }), origin);
      if (edits.length === 0) throw new Refusal('conflict', `${name} shows the host key that is pinned already.`);
      const text = 'Whoever has this key will be sent the config and the secrets of its hosts.';
      return previewWithKey(edits, `Trust the new host key of ${name}?`, text, shown);
    },
    async run({ name }, { origin }) {
      const applied = await changes.apply(setNode(name, { host_key: approvedKey(origin) }), origin);
      return changed(applied, `Pinned the new host key of ${name}`, { buttons: nextSteps(nodes, nodes.get(name)) });
    },
  });
