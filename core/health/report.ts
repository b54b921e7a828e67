import type { StateSource } from '../changes/changes.ts';
import { groupBy } from '../collections.ts';
import { enabledTargets } from '../model/group.ts';
import { hostsOfGroup } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import { find, type State } from '../model/state.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import { ALL_TARGETS } from '../model/values/subject.ts';
import { isoTime } from '../text/format.ts';
import type { FailingHost, FailingHosts } from './failing-hosts.ts';
import type { HealthMonitor } from './monitor.ts';
import type { NodeMonitors } from './node-monitors.ts';
import type { Subjects, TargetFilter, TargetRef } from './subjects.ts';
import { healthOf, type TargetHealth } from './target-health.ts';
import { countStatuses, type StatusCounts, type Verdict, WORST_FIRST } from './verdict.ts';
import { isLoginService, watchedGroups, watchedGroupsOf } from './watched.ts';

export interface HealthReport {
  /** Worst first. */
  targets: TargetHealth[];
  /** The services behind forward logins, which are in no group. */
  login_services: TargetHealth[];
  /** When Caddy last answered. Of several, the one that did so longest ago. */
  fetched_at: string | null;
}

export type HostCondition = 'down' | 'degraded' | 'unknown' | 'up' | 'maintenance' | 'disabled';

/** One of a host's nodes. */
export interface ServingNode {
  name: string;
  away: boolean;
  /** An outage of the host's targets explains the errors that its visitors get there. */
  down: boolean;
}

/** Reports the present state of targets. Each counts once, with the worst that any of its nodes sees. */
export class HealthReporter {
  constructor(
    private readonly source: StateSource,
    private readonly monitors: NodeMonitors,
    private readonly subjects: Subjects,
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
      .flatMap((target) => this.monitors.all().flatMap((monitor) => monitor.target(target) ?? []));
    await Promise.all(monitors.map((monitored) => monitored.check()));
    return this.report(subject);
  }

  /** How many enabled targets are in each state. It makes no call. */
  statusCounts(filter: TargetFilter = () => true): StatusCounts {
    const statuses = this.#statuses((target) => !isLoginService(target) && filter(target));
    return countStatuses(statuses.map(({ status }) => status));
  }

  failingLogins(): TargetRef[] {
    return this.#statuses(isLoginService).flatMap(({ target, status }) => (status === 'unhealthy' ? target : []));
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
    const conditions = this.monitors.serving(host).map((monitor) => conditionOn(monitor, host));
    if (conditions.length === 0) return 'unknown';
    if (conditions.every((one) => one === 'down')) return 'down';
    if (conditions.includes('down') || conditions.includes('degraded') || this.failing.get(host.domain))
      return 'degraded';
    return conditions.includes('unknown') ? 'unknown' : 'up';
  }

  nodesOf(host: Host): ServingNode[] {
    return this.monitors
      .serving(host)
      .map((monitor) => ({ name: monitor.node.name, away: monitor.away, down: conditionOn(monitor, host) === 'down' }));
  }

  /** Each Caddy that has stopped answering, with the age of its counters. It is named where there are several. */
  staleViews(): { node: string | undefined; age: number }[] {
    return this.monitors
      .all()
      .flatMap(({ node: { name, pool } }) =>
        pool.staleFor === undefined ? [] : { node: this.monitors.several ? name : undefined, age: pool.staleFor },
      );
  }

  #statuses(filter: TargetFilter): { target: TargetRef; status: Verdict['status'] }[] {
    // The local node alone watches every enabled target, so none has to be looked up.
    const only = this.monitors.several ? undefined : this.monitors.on(LOCAL_NODE);
    if (only)
      return [...only.targets()].filter(filter).map((target) => ({ target, status: only.verdict(target).status }));
    return [...watchedGroups(this.source.state).values()]
      .flatMap((group) => enabledTargets(group).map(({ address }) => ({ group: group.name, address })))
      .filter(filter)
      .map((target) => ({ target, status: this.#statusOf(target) }));
  }

  #statusOf(target: TargetRef): Verdict['status'] {
    const statuses = this.monitors.all().map((monitor) => {
      const monitored = monitor.target(target);
      return monitored && monitor.verdict(monitored).status;
    });
    return WORST_FIRST.find((status) => statuses.includes(status)) ?? 'unknown';
  }

  /** Asks Caddy first, so that the counters are those of this moment. */
  async #report(select: (state: State) => TargetRef[]): Promise<HealthReport> {
    await Promise.all(this.monitors.all().map((monitor) => (monitor.away ? undefined : monitor.refresh())));
    const times = this.monitors.all().flatMap(({ node }) => node.pool.fetchedAt ?? []);
    const rank = ({ status, enabled }: TargetHealth): number =>
      enabled ? WORST_FIRST.indexOf(status) : WORST_FIRST.length;
    const worstFirst = (targets: TargetRef[] = []): TargetHealth[] =>
      targets
        .map((target) => healthOf(this.source.state, this.monitors, target))
        .sort((a, b) => rank(a) - rank(b) || (a.target_id < b.target_id ? -1 : 1));
    const byKind = groupBy(select(this.source.state), isLoginService);
    return {
      targets: worstFirst(byKind.get(false)),
      login_services: worstFirst(byKind.get(true)),
      fetched_at: isoTime(times.length > 0 ? Math.min(...times) : undefined),
    };
  }
}

function conditionOn(monitor: HealthMonitor, host: Host): HostCondition {
  const tallies = watchedGroupsOf(host).map((group) =>
    countStatuses(monitor.targetsOf(group).map((target) => monitor.verdict(target).status)),
  );
  if (tallies.some(({ healthy, unknown }) => healthy + unknown === 0)) return 'down';
  if (tallies.some(({ unhealthy }) => unhealthy > 0)) return 'degraded';
  // The checks know only the targets, which may be well while Caddy serves nobody.
  const serves = !monitor.away && monitor.node.status().condition === 'live';
  return serves && tallies.every(({ healthy }) => healthy > 0) ? 'up' : 'unknown';
}
