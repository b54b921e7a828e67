import type { StateSource } from '../changes/changes.ts';
import { type Clock, SECOND } from '../clock.ts';
import type { FailingHosts } from '../health/failing-hosts.ts';
import type { IncidentStore } from '../health/incidents.ts';
import type { HealthReporter } from '../health/report.ts';
import { hostsRelyingOn } from '../health/watched.ts';
import { inService } from '../model/host-lookup.ts';
import { isSettingOn } from '../model/setting.ts';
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

/** Decides from real answers which hosts are failing, and when they have recovered. */
export class TrafficMonitor {
  readonly #windows = new Map<string, ErrorWindow>();
  readonly #suspectedAt = new Map<string, number>();
  readonly #startedAt: number;

  constructor(
    private readonly failing: FailingHosts,
    private readonly notifier: TrafficNotifier,
    private readonly health: Pick<HealthReporter, 'isDownOnAnyNode' | 'check'>,
    private readonly incidents: Pick<IncidentStore, 'since'>,
    private readonly source: StateSource,
    private readonly clock: Clock,
  ) {
    this.#startedAt = clock.now();
  }

  observe(domain: string, at: number, status: number, weight: number): void {
    if (this.failing.get(domain) && NO_SIGN_OF_RECOVERY.includes(status)) return;
    this.#windowOf(domain).add(at, status >= 500 && !NOT_THE_APPS_FAULT.includes(status), weight);
  }

  async review(): Promise<void> {
    const now = this.clock.now();
    this.notifier.dropped(this.failing.all().filter(({ domain }) => !this.#isJudged(domain)));
    for (const [domain, window] of this.#windows) {
      const failing = this.failing.get(domain) !== undefined;
      window.prune(now, failing);
      if (!this.#isJudged(domain) || (window.isEmpty && !failing)) this.#windows.delete(domain);
    }
    this.#findRecoveries(now);
    const newSuspects = this.#findFailures(now);
    this.notifier.announce();
    // A check is refused if its host is removed meanwhile.
    await Promise.allSettled(newSuspects.map((domain) => this.health.check(domain)));
  }

  #findRecoveries(now: number): void {
    const recovered = this.failing.all().flatMap((host) => {
      const window = this.#windowOf(host.domain);
      if (this.#isDown(host.domain)) window.forgetUntil(now);
      const [failure, answers] = [window.failure(now), window.recovery(now)];
      if (failure) this.failing.updateShare(host.domain, describeErrors(failure));
      // The errors that it has recovered from must not count against it again.
      if (answers) window.forgetUntil(now);
      return answers ? [{ ...host, answers }] : [];
    });
    this.notifier.recovered(recovered);
  }

  /** Returns the hosts that have only just begun to look failing. */
  #findFailures(now: number): string[] {
    const suspects = this.#unexplainedFailures(now);
    for (const domain of this.#suspectedAt.keys()) if (!suspects.has(domain)) this.#suspectedAt.delete(domain);
    const newSuspects = [...suspects.keys()].filter((domain) => !this.#suspectedAt.has(domain));
    for (const domain of newSuspects) this.#suspectedAt.set(domain, now);
    const confirmed = [...suspects].flatMap(([domain, failure]) => {
      const since = this.#suspectedAt.get(domain) ?? now;
      return now - since >= CONFIRM_AFTER ? [{ domain, since, share: describeErrors(failure) }] : [];
    });
    this.failing.save(confirmed);
    return newSuspects;
  }

  /** Errors from before a target failed or recovered belong to that outage. So do all of a host that is down. */
  #unexplainedFailures(now: number): Map<string, Tally> {
    const suspects = [...this.#windows].filter(([domain, window]) => !this.failing.get(domain) && window.failure(now));
    const lastChange = suspects.length > 0 ? this.#lastTargetChanges(now) : undefined;
    return new Map(
      suspects.flatMap(([domain, window]) => {
        window.forgetUntil(this.#isDown(domain) ? now : (lastChange?.get(domain) ?? 0));
        const failure = window.failure(now);
        return failure ? [[domain, failure] as const] : [];
      }),
    );
  }

  #lastTargetChanges(now: number): Map<string, number> {
    const times = new Map<string, number>();
    for (const { group, hosts, openedAt, closedAt = openedAt } of this.incidents.since(now - SPAN.max)) {
      // The host may have been moved to another group since, or to this one.
      const relying = hostsRelyingOn(this.source.state, group).map(({ domain }) => domain);
      for (const domain of [...hosts, ...relying]) times.set(domain, Math.max(closedAt, times.get(domain) ?? 0));
    }
    return times;
  }

  #isJudged(domain: string): boolean {
    const { state } = this.source;
    const host = state.host.get(domain);
    return host !== undefined && inService(host) && isSettingOn(state, 'traffic.count');
  }

  #isDown(domain: string): boolean {
    const host = this.source.state.host.get(domain);
    return host !== undefined && this.health.isDownOnAnyNode(host);
  }

  #windowOf(domain: string): ErrorWindow {
    const window = this.#windows.get(domain) ?? new ErrorWindow(this.#startedAt);
    this.#windows.set(domain, window);
    return window;
  }
}
