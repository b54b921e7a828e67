import { Refusal } from '../errors.ts';
import type { RemoteNode } from '../model/node.ts';
import { drop, find, type Plan, put, type State, withEntries } from '../model/state.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import { showNodeButton } from '../nodes/wording.ts';
import { shortList } from '../text/format.ts';
import { hostButtons } from './buttons.ts';

export function findRemoteNode(state: State, name: string): RemoteNode {
  if (name === LOCAL_NODE)
    throw new Refusal('conflict', 'The node local is the Caddy beside the bot, which only its environment can change.');
  return find(state, 'node', name);
}

export function refuseTakenName(state: State, name: string): void {
  if (state.node.has(name)) throw new Refusal('conflict', `${name} is already a node.`, [showNodeButton(name)]);
}

export function addNode(node: RemoteNode): Plan {
  return (state) => {
    refuseTakenName(state, node.name);
    return put(state, 'node', node.name, node);
  };
}

export function setNode(name: string, settings: Partial<Omit<RemoteNode, 'name'>>): Plan {
  return (state) => put(state, 'node', name, { ...findRemoteNode(state, name), ...settings });
}

/** A host that is only there stands in the way: with its last node gone, it would be served by all the others. */
export function removeNode(name: string): Plan {
  return (state) => {
    findRemoteNode(state, name);
    const placed = [...state.host.values()].filter(({ nodes }) => nodes.includes(name));
    const stranded = placed.flatMap(({ domain, nodes }) => (nodes.length === 1 ? domain : []));
    if (stranded.length > 0)
      throw new Refusal(
        'conflict',
        `Only ${name} serves ${shortList(stranded)}. Move ${stranded.length > 1 ? 'them' : 'it'} to another node, or remove ${stranded.length > 1 ? 'them' : 'it'}, first.`,
        hostButtons(stranded),
      );
    return withEntries(
      drop(state, 'node', name),
      placed.map((host) => ({
        kind: 'host',
        key: host.domain,
        value: { ...host, nodes: host.nodes.filter((node) => node !== name) },
      })),
    );
  };
}
