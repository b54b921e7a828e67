import type { Clock } from '../clock.ts';
import { changedKeys } from '../collections.ts';
import type { ProxyErrors } from '../health/proxy-errors.ts';
import { enabledTargets } from '../model/group.ts';
import { groupFor, hostFor, inService } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import type { State } from '../model/state.ts';
import type { LoggedRequest, RequestEvent } from '../nodes/log.ts';
import { type CountRequest, type TrafficHistory, UNKNOWN_NAMES } from './history.ts';
import type { TrafficMonitor } from './monitor.ts';

/** Finds the host of each request that Caddy logs, and passes it on. No name that a visitor makes up is kept. */
export class TrafficCounter {
  /** When each host last came back into service, since its lines are read a moment after they are written. */
  readonly #resumedAt = new Map<string, number>();
  readonly #startedAt: number;

  constructor(
    private readonly history: TrafficHistory,
    private readonly monitor: Pick<TrafficMonitor, 'observe'>,
    private readonly errors: ProxyErrors,
    private state: State,
    private readonly clock: Clock,
  ) {
    this.#startedAt = clock.now();
  }

  follow(state: State): void {
    const before = this.state.host;
    this.state = state;
    for (const domain of changedKeys(before, state.host)) {
      const [was, host] = [before.get(domain), state.host.get(domain)];
      if (!host) this.#resumedAt.delete(domain);
      else if (was && inService(host) && !inService(was)) this.#resumedAt.set(domain, this.clock.now());
    }
  }

  /** Gives the listener for a node's log. */
  listenerFor(node: string): (event: RequestEvent) => void {
    const count = this.history.counterFor(node);
    return (event) => this.#count(node, count, event);
  }

  #count(node: string, count: CountRequest, event: RequestEvent): void {
    const { at, duration, request, weight } = event;
    const host = hostFor(this.state, request.host);
    // The page of a host that is in maintenance or disabled is what its visitors are meant to get.
    const planned = host !== undefined && request.status === 503 && !this.#wasInService(host, at);
    count(host?.domain ?? UNKNOWN_NAMES, at, planned ? 200 : request.status, duration, weight);
    // A group without an enabled target does fail its visitors, but someone chose that, and `/status` shows it.
    if (!host || planned || (request.status === 503 && !this.#hasTarget(request))) return;
    this.monitor.observe(node, host.domain, at, request.status, weight);
    // Nothing tells whether a 503 from before the start was the page of a host in maintenance.
    const perhapsPlanned = request.status === 503 && at < this.#startedAt;
    if (request.status >= 500 && !event.proxyFailed && !perhapsPlanned) this.errors.addAnswer(node, event);
  }

  #wasInService(host: Host, at: number): boolean {
    return inService(host) && at > (this.#resumedAt.get(host.domain) ?? 0);
  }

  #hasTarget({ host, path }: LoggedRequest): boolean {
    const group = this.state.group.get(groupFor(this.state, host, path) ?? '');
    return group !== undefined && enabledTargets(group).length > 0;
  }
}
