import type { Edit } from '../model/edits.ts';
import { reachesCaddy } from '../model/kinds.ts';
import { editsOn, isOn } from '../model/placement.ts';
import type { State } from '../model/state.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { isUpToDate, reasonToWait } from '../nodes/status.ts';
import type { FirstLoad } from './first-load.ts';
import type { Change } from './journal.ts';
import type { NodeQueues } from './node-queues.ts';

/**
 * What a change does to a node. One that `loses` only has hosts taken off it. One that `joins` is new or has new settings,
 * and can be loaded only once that is stored.
 */
type Effect = 'changes' | 'loses' | 'joins';

/** The nodes whose config a change alters. */
export type Concerned = ReadonlyMap<string, Effect>;

/** Where a change is in force. */
export interface Reach {
  /** Why it is not everywhere yet. */
  delayed?: string;
  /** Absent while there is only the local node. */
  nodes?: { live: string[]; taken_off: string[]; waiting: { node: string; reason: string }[] };
}

export function nodesConcerned(previous: State, next: State, edits: readonly Edit[], nodes: Nodes): Concerned {
  const concerned = new Map<string, Effect>();
  // With no node at all, a change waits for the local one, as it does while that is away.
  for (const { name } of nodes.all().length > 0 ? nodes.all() : [{ name: LOCAL_NODE }]) {
    const own = editsOn(previous, next, name, edits).filter(reachesCaddy);
    const loses = own.some(({ kind }) => kind === 'host') && own.every(({ after }) => !after);
    if (own.length > 0) concerned.set(name, loses ? 'loses' : 'changes');
  }
  for (const { key, after } of edits.filter(({ kind }) => kind === 'node')) {
    if (after) concerned.set(key, 'joins');
    else concerned.delete(key);
  }
  return concerned;
}

/**
 * The nodes that could try all these changes, best first. Caddy refuses what is added sooner than what is taken away, and
 * a host that moves should be at its new node before it leaves the old one.
 */
export function candidatesFor(changes: readonly Concerned[], nodes: Nodes, queues: NodeQueues): CaddyNode[] {
  if (changes.length === 0) return [];
  const rank = (node: CaddyNode): number =>
    (queues.isResponsive(node) ? 0 : 4) +
    (['live', 'starting'].includes(node.status().condition) ? 0 : 2) +
    (changes.some((concerned) => concerned.get(node.name) === 'changes') ? 0 : 1);
  return nodes
    .all()
    .filter(({ name }) => changes.every((concerned) => concerned.has(name) && concerned.get(name) !== 'joins'))
    .sort((a, b) => rank(a) - rank(b));
}

/** The nodes that do not run a change at the moment when it is stored. */
export function waitingOn(concerned: Concerned, { answers }: FirstLoad): string[] {
  const live = [...answers].flatMap(([{ name }, { delayed }]) => (delayed === undefined ? name : []));
  return [...concerned.keys()].filter((name) => !live.includes(name));
}

export function reachOf(change: Change | undefined, concerned: Concerned, { answers }: FirstLoad, nodes: Nodes): Reach {
  if (!change) return nodes.onlyLocal ? {} : behind(nodes);
  if (concerned.size === 0 ? editsUnservedHost(change, nodes) : nodes.all().length === 0)
    return { delayed: 'there is no node to serve it' };
  if (concerned.size === 0) return {};
  const reached = nodes.all().filter(({ name }) => concerned.has(name));
  const waiting = reached.flatMap((node) => {
    const answer = answers.get(node);
    const reason = answer ? answer.delayed : node.waitingChanges().includes(change.id) && reasonToWait(node.status());
    return reason ? { node: node.name, reason } : [];
  });
  if (nodes.onlyLocal) return { delayed: waiting[0]?.reason };
  const done = reached.filter(({ name }) => !waiting.some(({ node }) => node === name));
  const taken_off = done.flatMap(({ name }) => (concerned.get(name) === 'loses' ? name : []));
  // A host that leaves one node needs no load on those where it stays.
  const keeps = (node: CaddyNode): boolean =>
    change.edits.some(({ kind, after }) => kind === 'host' && after && isOn(after, node.name)) && isUpToDate(node);
  const live = nodes
    .all()
    .filter((node) => (reached.includes(node) ? done.includes(node) && !taken_off.includes(node.name) : keeps(node)))
    .map(({ name }) => name);
  return { delayed: describeWaiting(waiting), nodes: { live, taken_off, waiting } };
}

/** What was already stored may be among what a node has not got yet. */
function behind(nodes: Nodes): Reach {
  const lagging = nodes.all().filter((node) => node.waitingChanges().length > 0);
  return {
    delayed: describeWaiting(lagging.map((node) => ({ node: node.name, reason: reasonToWait(node.status()) }))),
  };
}

function editsUnservedHost({ edits }: Change, nodes: Nodes): boolean {
  return edits.some(({ kind, after }) => kind === 'host' && after && nodes.of(after).length === 0);
}

function describeWaiting(waiting: readonly { node: string; reason: string }[]): string | undefined {
  return waiting.map(({ node, reason }) => `on ${node}, ${reason}`).join('; ') || undefined;
}
