import { type Clock, SECOND, settlesWithin } from '../clock.ts';
import { memoize } from '../collections.ts';
import type { State } from '../model/state.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { NodeQueue } from '../nodes/queue.ts';

/** How long anyone waits for a node, beyond what a load of this size takes. */
const WAIT = 2.5 * SECOND;
/** For a node that is known to be away or stuck: just long enough to notice that it is back. */
const SHORT_WAIT = SECOND / 2;

/** The queue of each node, and how long it is worth waiting for. */
export class NodeQueues {
  readonly of: (node: CaddyNode) => NodeQueue;

  constructor(
    private readonly nodes: Nodes,
    storedState: () => State,
    private readonly clock: Clock,
  ) {
    this.of = memoize((node) => new NodeQueue(node, storedState, clock));
  }

  /** Whether it can be expected to answer in time. */
  isResponsive(node: CaddyNode): boolean {
    return node.status().condition !== 'unreachable' && this.of(node).busyFor < this.usualWait();
  }

  /** The quickest node shows what a load costs, so that a slow one cannot make the others wait longer. */
  usualWait(): number {
    const times = this.nodes.all().flatMap((node) => node.status().loadTime ?? []);
    return WAIT + (times.length > 1 ? 2 * Math.min(...times) : 0);
  }

  /** Resolves to nothing if the node takes too long, and its work then goes on. A lone local Caddy holds up no other. */
  async waitFor<Result>(node: CaddyNode, work: Promise<Result>): Promise<Result | undefined> {
    if (this.nodes.onlyLocal) return work;
    const limit = this.isResponsive(node) ? this.usualWait() : SHORT_WAIT;
    return (await settlesWithin(this.clock, limit, work)) ? work : undefined;
  }

  /** Gives these nodes work in parallel, and waits for each as long as that is worth it. */
  async onEach(nodes: readonly CaddyNode[], work: (queue: NodeQueue) => Promise<unknown>): Promise<void> {
    const results = await Promise.allSettled(nodes.map((node) => this.waitFor(node, work(this.of(node)))));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
}
