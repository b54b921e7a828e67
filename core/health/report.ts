import type { Row } from '../chat/reply.ts';
import type { Clock } from '../clock.ts';
import { endpointOf } from '../routing/address.ts';
import type { Host } from '../routing/model.ts';
import { findTarget } from '../routing/targets.ts';
import { groupsOf } from '../routing/usage.ts';
import type { StateSource } from '../state/changes.ts';
import { find } from '../state/lookup.ts';
import type { State } from '../state/state.ts';
import { count, details, isoTime, span } from '../text/format.ts';
import type { Monitor } from './monitor.ts';
import type { Pool } from './pool.ts';
import { inWords } from './signals.ts';
import type { Subjects } from './subject.ts';
import { EVERYTHING } from './subject-name.ts';
import { type Tally, tallyOf } from './tally.ts';
import { HEALTH_ICONS, type Verdict } from './verdict.ts';
import { keyOf, type TargetRef } from './watch.ts';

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
  /** When Caddy last answered. */
  fetched_at: string | null;
}

export type HostCondition = 'down' | 'degraded' | 'unknown' | 'up' | 'maintenance' | 'disabled';

const WORST_FIRST: readonly Verdict['status'][] = ['unhealthy', 'unknown', 'healthy'];

/** Reads out the present state of targets. */
export class HealthReports {
  constructor(
    private readonly source: StateSource,
    private readonly monitor: Monitor,
    private readonly pool: Pool,
    private readonly subjects: Subjects,
    private readonly clock: Clock,
  ) {}

  report(subject = EVERYTHING): Promise<HealthReport> {
    return this.#report((state) => this.subjects.targets(state, subject));
  }

  ofGroup(group: string): Promise<HealthReport> {
    return this.#report((state) => find(state, 'group', group).targets.map(({ address }) => ({ group, address })));
  }

  /** Probes the subject's targets now, then reports. */
  async check(subject = EVERYTHING): Promise<HealthReport> {
    const watches = this.subjects
      .targets(this.source.state, subject)
      .flatMap((target) => this.monitor.watch(target) ?? []);
    await Promise.all(watches.map((watch) => watch.check()));
    return this.report(subject);
  }

  /** How many enabled targets are in each state. Asks nobody. */
  tally(): Tally {
    return tallyOf(Array.from(this.monitor.watches(), (watch) => this.monitor.verdict(watch).status));
  }

  conditionOf(host: Host): HostCondition {
    if (!host.enabled) return 'disabled';
    if (host.maintenance) return 'maintenance';
    const tallies = groupsOf(host).map((group) =>
      tallyOf(this.monitor.watchesOf(group).map((watch) => this.monitor.verdict(watch).status)),
    );
    if (tallies.some(({ healthy, unknown }) => healthy + unknown === 0)) return 'down';
    if (tallies.some(({ unhealthy }) => unhealthy > 0)) return 'degraded';
    return tallies.every(({ healthy }) => healthy > 0) ? 'up' : 'unknown';
  }

  row(target: TargetHealth): Row {
    const place = details(target.target_group_id, target.weight !== 1 && `weight ${target.weight}`);
    if (!target.enabled) return { icon: '⏸️', text: `${target.address} disabled`, detail: place };
    const checked =
      target.last_checked_at && `checked ${span(this.clock.now() - Date.parse(target.last_checked_at))} ago`;
    const answer = target.last_status_code !== null && `HTTP ${target.last_status_code} in ${target.latency_ms} ms`;
    const traffic = `${target.num_requests} in flight, ${count(target.num_fails, 'fail')}`;
    return {
      icon: HEALTH_ICONS[target.status],
      text: `${target.address} ${target.status}`,
      detail: `${details(place, target.reason ?? undefined)}\n${details(answer, checked ?? undefined, traffic)}`,
    };
  }

  staleNote(): string | undefined {
    const age = this.pool.staleFor;
    return age === undefined ? undefined : `Caddy is not answering. Its last view is ${span(age)} old.`;
  }

  /** Asks Caddy first, so that the counters are those of this moment. */
  async #report(select: (state: State) => TargetRef[]): Promise<HealthReport> {
    await this.pool.refresh();
    const rank = ({ status, enabled }: TargetHealth): number =>
      enabled ? WORST_FIRST.indexOf(status) : WORST_FIRST.length;
    const targets = select(this.source.state)
      .map((target) => this.#healthOf(target))
      .sort((a, b) => rank(a) - rank(b) || (a.target_id < b.target_id ? -1 : 1));
    return { targets, fetched_at: isoTime(this.pool.fetchedAt) };
  }

  #healthOf(target: TargetRef): TargetHealth {
    const { address, weight, enabled } = findTarget(this.source.state, target.group, target.address);
    const { host, port, dial } = endpointOf(address);
    const watch = this.monitor.watch(target);
    const verdict: Verdict = watch ? this.monitor.verdict(watch) : { status: 'unknown', reason: 'disabled' };
    const last = watch?.probing ? watch.evidence.last : undefined;
    const counters = watch && this.pool.entry(dial);
    return {
      target_id: keyOf(target),
      target_group_id: target.group,
      address,
      host,
      port,
      weight,
      enabled,
      status: verdict.status,
      reason: verdict.status === 'healthy' ? null : verdict.reason,
      last_status_code: last?.status ?? null,
      last_error: verdict.status === 'unhealthy' ? verdict.reason : last?.cause ? inWords(last.cause) : null,
      last_checked_at: isoTime(last?.at),
      latency_ms: last?.status === undefined ? null : Math.round(last.latency * 10) / 10,
      num_requests: counters?.requests ?? 0,
      num_fails: counters?.fails ?? 0,
    };
  }
}
