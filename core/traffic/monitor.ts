import type { StateSource } from '../changes/changes.ts';
import { type Clock, SECOND } from '../clock.ts';
import { distinct } from '../collections.ts';
import { type FailingHost, type FailingHosts, failsOn } from '../health/failing-hosts.ts';
import type { IncidentStore } from '../health/incidents.ts';
import type { HealthReporter, ServingNode } from '../health/report.ts';
import { hostsRelyingOn } from '../health/watched.ts';
import { inService } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import { isSettingOn } from '../model/setting.ts';
import { keyOn } from '../nodes/journal.ts';
import { CLIENT_GAVE_UP } from '../nodes/log.ts';
import type { Tally } from './counts.ts';
import { ErrorWindow, SPAN } from './error-window.ts';
import { describeErrors } from './messages.ts';
import type { TrafficNotifier } from './notifier.ts';

/** How long a host must look failing. Its targets are checked meanwhile, and an alert of theirs says more. */
const CONFIRM_AFTER = 10 * SECOND;
/** An unknown method or HTTP version, which is the client's doing. */
const NOT_THE_APPS_FAULT = [501, 505];
/** The redirect to HTTPS, a login, an access list, the WAF and a rate limit answer whether or not the app works. */
const NO_SIGN_OF_RECOVERY = [308, 401, 403, 429, CLIENT_GAVE_UP];

/** A host's answers that show it to be failing, by node. */
type Failures = Map<string, Tally>;

/**
 * Decides from real answers which hosts are failing, and when they have recovered. Each node's are judged alone, or a
 * busy one that works would hide a quiet one that does not.
 */
export class TrafficMonitor {
  /** By host, then by node. */
  readonly #windows = new Map<string, Map<string, ErrorWindow>>();
  readonly #suspectedAt = new Map<string, number>();
  readonly #startedAt: number;

  constructor(
    private readonly failing: FailingHosts,
    private readonly notifier: TrafficNotifier,
    private readonly health: Pick<HealthReporter, 'nodesOf' | 'check'>,
    private readonly incidents: Pick<IncidentStore, 'since'>,
    private readonly source: StateSource,
    private readonly clock: Clock,
  ) {
    this.#startedAt = clock.now();
  }

  observe(node: string, domain: string, at: number, status: number, weight: number): void {
    if (this.failing.get(domain) && NO_SIGN_OF_RECOVERY.includes(status)) return;
    this.#windowOf(domain, node).add(at, status >= 500 && !NOT_THE_APPS_FAULT.includes(status), weight);
  }

  async review(): Promise<void> {
    const now = this.clock.now();
    this.notifier.dropped(this.failing.all().filter((host) => this.#failingNodes(host).length === 0));
    for (const [domain, windows] of this.#windows) {
      const failing = this.failing.get(domain) !== undefined;
      for (const [node, window] of windows) {
        window.prune(now, failing);
        if (window.isEmpty && !failing) windows.delete(node);
      }
      if (!this.#judgedHost(domain) || windows.size === 0) this.#windows.delete(domain);
    }
    this.#followFailing(now);
    this.#findRecoveries(now);
    const newSuspects = this.#findFailures(now);
    this.notifier.announce();
    // A check is refused if its host is removed meanwhile.
    await Promise.allSettled(newSuspects.map((domain) => this.health.check(domain)));
  }

  /** A host that fails on one node may begin to on another. */
  #followFailing(now: number): void {
    for (const host of this.failing.all()) {
      for (const { name, down } of this.#nodesOf(host.domain))
        if (down) this.#windowOf(host.domain, name).forgetUntil(now);
      const failures = this.#failuresOf(host.domain, now);
      if (failures.size === 0) continue;
      const share = this.#describe(host.domain, failures);
      const nodes = distinct([...this.#failingNodes(host).map(({ name }) => name), ...failures.keys()]);
      if (nodes.every((node) => failsOn(host, node))) this.failing.updateShare(host.domain, share);
      else this.failing.save([{ ...host, share, nodes }]);
    }
  }

  #findRecoveries(now: number): void {
    const recovered = this.failing.all().flatMap((host) => {
      const nodes = this.#failingNodes(host);
      // A node that is away shows no errors only because its log cannot be read.
      const answers = nodes.flatMap(
        ({ name, away }) => (!away && this.#windowOf(host.domain, name).recovery(now)) || [],
      );
      if (answers.length < nodes.length) return [];
      // The errors that it has recovered from must not count against it again.
      for (const { name } of nodes) this.#windowOf(host.domain, name).forgetUntil(now);
      // The node with the fewest requests has proved the least.
      return [{ ...host, answers: answers.reduce((a, b) => (a.requests <= b.requests ? a : b)) }];
    });
    this.notifier.recovered(recovered);
  }

  /** Returns the hosts that have only just begun to look failing. */
  #findFailures(now: number): string[] {
    const suspects = this.#unexplainedFailures(now);
    for (const domain of this.#suspectedAt.keys()) if (!suspects.has(domain)) this.#suspectedAt.delete(domain);
    const newSuspects = [...suspects.keys()].filter((domain) => !this.#suspectedAt.has(domain));
    for (const domain of newSuspects) this.#suspectedAt.set(domain, now);
    const confirmed = [...suspects].flatMap(([domain, failures]) => {
      const since = this.#suspectedAt.get(domain) ?? now;
      if (now - since < CONFIRM_AFTER) return [];
      return [{ domain, since, share: this.#describe(domain, failures), nodes: [...failures.keys()] }];
    });
    this.failing.save(confirmed);
    return newSuspects;
  }

  /** Errors from before a target failed or recovered belong to that outage. So do all from a node where the host is down. */
  #unexplainedFailures(now: number): Map<string, Failures> {
    const suspects = [...this.#windows].filter(
      ([domain, windows]) => !this.failing.get(domain) && [...windows.values()].some((window) => window.failure(now)),
    );
    const lastChange = suspects.length > 0 ? this.#lastTargetChanges(now) : undefined;
    return new Map(
      suspects.flatMap(([domain]) => {
        for (const { name, down } of this.#nodesOf(domain))
          this.#windowOf(domain, name).forgetUntil(down ? now : (lastChange?.get(keyOn(name, domain)) ?? 0));
        const failures = this.#failuresOf(domain, now);
        return failures.size > 0 ? [[domain, failures] as const] : [];
      }),
    );
  }

  #lastTargetChanges(now: number): Map<string, number> {
    const times = new Map<string, number>();
    for (const { node, group, hosts, openedAt, closedAt = openedAt } of this.incidents.since(now - SPAN.max)) {
      // The host may have been moved to another group since, or to this one.
      const relying = hostsRelyingOn(this.source.state, group).map(({ domain }) => domain);
      for (const key of [...hosts, ...relying].map((domain) => keyOn(node, domain)))
        times.set(key, Math.max(closedAt, times.get(key) ?? 0));
    }
    return times;
  }

  #failuresOf(domain: string, now: number): Failures {
    return new Map(
      this.#nodesOf(domain).flatMap(({ name }) => {
        const failure = this.#windowOf(domain, name).failure(now);
        return failure ? [[name, failure] as const] : [];
      }),
    );
  }

  #describe(domain: string, failures: Failures): string {
    const several = this.#nodesOf(domain).length > 1;
    return [...failures].map(([node, tally]) => `${describeErrors(tally)}${several ? ` on ${node}` : ''}`).join('; ');
  }

  #judgedHost(domain: string): Host | undefined {
    const { state } = this.source;
    const host = state.host.get(domain);
    return host && inService(host) && isSettingOn(state, 'traffic.count') ? host : undefined;
  }

  /** None for a host that is not judged. */
  #nodesOf(domain: string): ServingNode[] {
    const host = this.#judgedHost(domain);
    return host ? this.health.nodesOf(host) : [];
  }

  #failingNodes(host: FailingHost): ServingNode[] {
    return this.#nodesOf(host.domain).filter(({ name }) => failsOn(host, name));
  }

  #windowOf(domain: string, node: string): ErrorWindow {
    let windows = this.#windows.get(domain);
    if (!windows) {
      windows = new Map();
      this.#windows.set(domain, windows);
    }
    const window = windows.get(node) ?? new ErrorWindow(this.#startedAt);
    windows.set(node, window);
    return window;
  }
}
