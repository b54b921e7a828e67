import type { Changes } from '../../core/changes/changes.ts';
import type { Journal } from '../../core/changes/journal.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { distinct } from '../../core/collections.ts';
import { revert } from '../../core/model/edits.ts';
import { stateOn } from '../../core/model/placement.ts';
import { CaddyUnreachable } from '../../core/nodes/caddy-api.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { findRemoteNode, removeNode } from '../../core/routing/nodes.ts';
import { sentences, shortList } from '../../core/text/format.ts';
import { changed, previewOf } from '../change.ts';
import { findNode, knownRemoteNode } from './arguments.ts';

export const nodeRemove = (changes: Changes, nodes: Nodes, journal: Journal): Command => {
  async function leftBehind(name: string): Promise<{ serving: string[]; text: string | undefined }> {
    findRemoteNode(changes.state, name);
    const seen = await sitesOf(findNode(nodes, name));
    const missed = journal.on(name).changes(journal.on(name).waiting());
    // It may or may not have taken what it never confirmed.
    const possible = [
      changes.state,
      revert(
        changes.state,
        missed.flatMap(({ edits }) => edits),
      ),
    ];
    const serving = seen ?? distinct(possible.flatMap((state) => [...stateOn(state, name).host.keys()])).sort();
    const text = sentences(
      !seen && `${name} cannot be asked, and keeps whatever config it last got.`,
      serving.length > 0
        ? `${seen ? `${name} goes` : 'It may go'} on serving ${shortList(serving, 10)}, with the secrets that it was sent, and gets no more changes or bans. To end that, stop its Caddy.`
        : seen && `${name} serves no site.`,
      missed.length > 0 && `It has not taken ${shortList(missed.map(({ id }) => `#${id}`))}.`,
      "Take the bot's key out of its authorized_keys.",
    );
    return { serving, text };
  }

  return command({
    name: 'node remove',
    help: 'Stop running a node. Its Caddy goes on serving',
    role: 'admin',
    args: { name: knownRemoteNode(nodes) },
    async approval({ name }, { origin }) {
      const edits = await changes.preview(removeNode(name), origin);
      return previewOf(edits, `Remove the node ${name}?`, (await leftBehind(name)).text);
    },
    async run({ name }, { origin }) {
      const { serving, text } = await leftBehind(name);
      const applied = await changes.apply(removeNode(name), origin);
      const { reply, data } = changed(applied, `Removed the node ${name}`, { text, back: { command: 'node list' } });
      return { reply, data: { ...data, serving } };
    },
  });
};

/** By what its Caddy really runs. Nothing if that cannot be asked. */
async function sitesOf(node: CaddyNode): Promise<string[] | undefined> {
  if (node.status().condition === 'unreachable') return undefined;
  try {
    return (await node.api.inspect()).sites();
  } catch (error) {
    if (error instanceof CaddyUnreachable) return undefined;
    throw error;
  }
}
