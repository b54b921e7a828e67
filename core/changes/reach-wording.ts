import type { Reply } from '../reply.ts';
import { sentences, shortList } from '../text/format.ts';
import type { Reach } from './reach.ts';

/** Where a change is live and where it waits. With one Caddy, only waiting is worth a word. */
export function describeReach({ delayed, nodes }: Reach): string | undefined {
  if (!nodes || nodes.live.length + nodes.taken_off.length === 0)
    return delayed && `Stored, but not live yet: ${delayed}.`;
  return sentences(
    nodes.live.length > 0 && `Live on ${shortList(nodes.live, 10)}.`,
    nodes.taken_off.length > 0 && `Taken off ${shortList(nodes.taken_off, 10)}.`,
    ...nodes.waiting.map(({ node, reason }) => `It waits on ${node}: ${reason}.`),
  );
}

/** For an alert that announces a change, which must not pass over a node that lacks it. */
export function withWaitingNodes(alert: Reply, reach: Reach): Reply {
  if (!reach.nodes?.waiting.length) return alert;
  return { ...alert, status: 'warning', text: sentences(alert.text, describeReach(reach)) };
}
