import type { StateSource } from '../changes/changes.ts';
import type { Clock } from '../clock.ts';
import { distinct } from '../collections.ts';
import { reachabilityOf } from '../health/reachability.ts';
import { isLoginService, watchedGroups } from '../health/watched.ts';
import { enabledTargets } from '../model/group.ts';
import { endpointOf } from '../model/values/address.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { count, formatDuration } from '../text/format.ts';
import { interrupted, type Poller } from './poller.ts';

/** A chat takes only so many edits a minute, so this is about five seconds. */
const TICKS_PER_REPORT = 20;

/** Follows Caddy's count of the requests in flight to an address that gets no new ones, over all nodes. */
export class Drains {
  constructor(
    private readonly source: StateSource,
    private readonly nodes: Nodes,
    private readonly poller: Poller,
    private readonly clock: Clock,
  ) {}

  /** Resolves to why it cannot be stopped yet, if so. The `limit` counts from `since`. */
  async untilIdle(
    group: string,
    address: string,
    limit: number,
    progress: (step: string) => void,
    since = this.clock.now(),
  ): Promise<string | undefined> {
    const { dial } = endpointOf(address);
    // A node that loses the group meanwhile still has the requests that it began.
    const atStart = this.nodesOf(group);
    let tick = 0;
    for await (const { late } of this.poller.ticks(since + limit - this.clock.now())) {
      // First a pause, for the requests that Caddy accepted under the old config but has not yet sent on.
      if (tick++ === 0) continue;
      const user = this.#groupServedBy(dial);
      if (user && isLoginService({ group: user })) return 'It still serves as a login service.';
      if (user) return user === group ? 'It is in service again.' : `It still serves the group ${user}.`;
      const inFlight = await this.#inFlight(
        distinct([...atStart, ...this.nodes.having(this.source.state, group)]),
        dial,
      );
      if (inFlight === 0) return undefined;
      const left = inFlight === undefined ? 'an unknown number of requests' : count(inFlight, 'request');
      if (late)
        return `After ${formatDuration(limit)} it still has ${left} in flight, such as WebSockets or downloads.`;
      if (tick % TICKS_PER_REPORT === 2) progress(`Draining ${address}: ${left} in flight`);
    }
    return interrupted();
  }

  /** Where a group's requests may be in flight. That is anywhere, once the group is gone. */
  nodesOf(group: string): readonly CaddyNode[] {
    const { state } = this.source;
    return state.group.has(group) ? this.nodes.having(state, group) : this.nodes.all();
  }

  #groupServedBy(dial: string): string | undefined {
    return [...watchedGroups(this.source.state).values()].find((group) =>
      enabledTargets(group).some(({ address }) => endpointOf(address).dial === dial),
    )?.name;
  }

  /** Nothing if any Caddy does not answer: an old count of 0 proves nothing. */
  async #inFlight(nodes: readonly CaddyNode[], dial: string): Promise<number | undefined> {
    const answered = await Promise.all(nodes.map((node) => this.#refresh(node)));
    if (!answered.every(Boolean)) return undefined;
    return nodes.reduce((sum, { pool }) => sum + (pool.entry(dial)?.requests ?? 0), 0);
  }

  async #refresh(node: CaddyNode): Promise<boolean> {
    const reachability = reachabilityOf(node, this.clock);
    await reachability.refresh();
    return !reachability.lost && node.pool.known && node.pool.staleFor === undefined;
  }
}
