import type { StateSource } from '../changes/changes.ts';
import { groupBy } from '../collections.ts';
import { hostsOfGroup } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import { find, type State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import { ALL_TARGETS } from '../model/values/subject.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { UpstreamPool } from '../nodes/pool.ts';
import { describeCause } from '../nodes/probe.ts';
import { targetsOutOfRotation } from '../nodes/rotation.ts';
import { findTarget } from '../routing/groups.ts';
import { isoTime } from '../text/format.ts';
import { caddyRunsCheck } from './check.ts';
import type { FailingHost, FailingHosts } from './failing-hosts.ts';
import type { HealthMonitor } from './monitor.ts';
import { type Subjects, type TargetFilter, type TargetRef, targetKey } from './subjects.ts';
import type { TargetMonitor } from './target-monitor.ts';
import { countStatuses, type StatusCounts, type Verdict } from './verdict.ts';
import { isLoginService, watchedGroupsOf } from './watched.ts';

/** The field names are public: scripts read them. */
export interface TargetHealth {
  target_id: string;
  target_group_id: string;
  address: string;
  host: string;
  port: number;
  weight: number;
  enabled: boolean;
  status: Verdict['status'];
  /** Why it is not healthy. */
  reason: string | null;
  /** Whether Caddy gives it requests. Null where that is up to a check that Caddy runs. */
  in_rotation: boolean | null;
  last_status_code: number | null;
  last_error: string | null;
  last_checked_at: string | null;
  latency_ms: number | null;
  num_requests: number;
  num_fails: number;
}

export interface HealthReport {
  /** Worst first. */
  targets: TargetHealth[];
  /** The services behind forward logins, which are in no group. */
  login_services: TargetHealth[];
  /** When Caddy last answered. */
  fetched_at: string | null;
}

export type HostCondition = 'down' | 'degraded' | 'unknown' | 'up' | 'maintenance' | 'disabled';

const WORST_FIRST: readonly Verdict['status'][] = ['unhealthy', 'unknown', 'healthy'];

/** Reports the present state of targets. */
export class HealthReporter {
  constructor(
    private readonly source: StateSource,
    private readonly monitor: HealthMonitor,
    private readonly pool: UpstreamPool,
    private readonly subjects: Subjects,
    private readonly node: Pick<CaddyNode, 'outOfRotation'>,
    private readonly failing: Pick<FailingHosts, 'get' | 'all'>,
  ) {}

  report(subject = ALL_TARGETS): Promise<HealthReport> {
    return this.#report((state) => this.subjects.watched(state, subject));
  }

  /** The targets of one group, or of all. */
  ofGroup(group?: string): Promise<HealthReport> {
    if (!group) return this.#report((state) => this.subjects.targets(state, ALL_TARGETS));
    return this.#report((state) => find(state, 'group', group).targets.map(({ address }) => ({ group, address })));
  }

  /** Probes the subject's targets now, then reports. */
  async check(subject = ALL_TARGETS): Promise<HealthReport> {
    const monitors = this.subjects
      .watched(this.source.state, subject)
      .flatMap((target) => this.monitor.target(target) ?? []);
    await Promise.all(monitors.map((monitored) => monitored.check()));
    return this.report(subject);
  }

  /** How many enabled targets are in each state. It makes no call. */
  statusCounts(filter: TargetFilter = () => true): StatusCounts {
    return this.#tally([...this.monitor.targets()].filter((target) => !isLoginService(target) && filter(target)));
  }

  failingLogins(): TargetRef[] {
    return [...this.monitor.targets()].filter(
      (target) => isLoginService(target) && this.monitor.verdict(target).status === 'unhealthy',
    );
  }

  /** The hosts of a report's targets whose visitors get errors, whatever the checks say. */
  failingHosts({ targets }: HealthReport): FailingHost[] {
    const groups = new Set(targets.map((target) => target.target_group_id));
    return this.failing.all().filter(({ domain }) => {
      const host = this.source.state.host.get(domain);
      return host && watchedGroupsOf(host).some((group) => groups.has(group));
    });
  }

  /** The names of the hosts that send traffic to a target. */
  hostsOf({ target_group_id }: TargetHealth): string[] {
    return hostsOfGroup(this.source.state, target_group_id).map(({ domain }) => domain);
  }

  conditionOf(host: Host): HostCondition {
    if (!host.enabled) return 'disabled';
    if (host.maintenance) return 'maintenance';
    const tallies = watchedGroupsOf(host).map((group) => this.#tally(this.monitor.targetsOf(group)));
    if (tallies.some(({ healthy, unknown }) => healthy + unknown === 0)) return 'down';
    if (tallies.some(({ unhealthy }) => unhealthy > 0) || this.failing.get(host.domain)) return 'degraded';
    return tallies.every(({ healthy }) => healthy > 0) ? 'up' : 'unknown';
  }

  /** How old Caddy's counters are, if it has stopped answering. */
  get staleFor(): number | undefined {
    return this.pool.staleFor;
  }

  #tally(targets: readonly TargetMonitor[]): StatusCounts {
    return countStatuses(targets.map((target) => this.monitor.verdict(target).status));
  }

  /** Asks Caddy first, so that the counters are those of this moment. */
  async #report(select: (state: State) => TargetRef[]): Promise<HealthReport> {
    await this.pool.refresh();
    const rank = ({ status, enabled }: TargetHealth): number =>
      enabled ? WORST_FIRST.indexOf(status) : WORST_FIRST.length;
    const worstFirst = (targets: TargetRef[] = []): TargetHealth[] =>
      targets
        .map((target) => this.#healthOf(target))
        .sort((a, b) => rank(a) - rank(b) || (a.target_id < b.target_id ? -1 : 1));
    const byKind = groupBy(select(this.source.state), isLoginService);
    return {
      targets: worstFirst(byKind.get(false)),
      login_services: worstFirst(byKind.get(true)),
      fetched_at: isoTime(this.pool.fetchedAt),
    };
  }

  #inRotation({ group: name, address }: TargetRef): boolean | null {
    const group = this.source.state.group.get(name);
    if (!group) return true;
    if (caddyRunsCheck(group)) return null;
    return !targetsOutOfRotation(group, this.node.outOfRotation()).some((target) => target.address === address);
  }

  #healthOf(target: TargetRef): TargetHealth {
    const { address } = target;
    const login = isLoginService(target);
    const { weight, enabled } = login
      ? { weight: 1, enabled: true }
      : findTarget(this.source.state, target.group, address);
    const { host, port, dial } = endpointOf(address);
    const monitored = this.monitor.target(target);
    const verdict: Verdict = monitored ? this.monitor.verdict(monitored) : { status: 'unknown', reason: 'disabled' };
    const last = monitored?.probing ? monitored.history.last : undefined;
    const counters = monitored && this.pool.entry(dial);
    return {
      target_id: targetKey(target),
      target_group_id: login ? '' : target.group,
      address,
      host,
      port,
      weight,
      enabled,
      status: verdict.status,
      reason: verdict.status === 'healthy' ? null : verdict.reason,
      in_rotation: enabled && this.#inRotation(target),
      last_status_code: last?.status ?? null,
      last_error: verdict.status === 'unhealthy' ? verdict.reason : last?.cause ? describeCause(last.cause) : null,
      last_checked_at: isoTime(last?.at),
      latency_ms: last?.status === undefined ? null : Math.round(last.latency * 10) / 10,
      num_requests: counters?.requests ?? 0,
      num_fails: counters?.fails ?? 0,
    };
  }
}
