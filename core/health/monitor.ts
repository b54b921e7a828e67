import { type Clock, SECOND } from '../clock.ts';
import { enabledTargets, type Group } from '../model/group.ts';
import { EMPTY_STATE, type State } from '../model/state.ts';
import type { ProxyEvent } from '../nodes/log.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { ProbeResult } from '../nodes/probe.ts';
import type { AcceptedNames } from '../nodes/server-name.ts';
import { milliseconds } from '../text/values.ts';
import type { UptimeHistory } from '../uptime/history.ts';
import { caddyRunsCheck, probeScheduleOf } from './check.ts';
import { CheckQueue } from './check-queue.ts';
import type { Incidents } from './incidents.ts';
import { MachineSweeps } from './machine-sweeps.ts';
import { targetsOfEvent } from './proxy-errors.ts';
import { type Reachability, reachabilityOf } from './reachability.ts';
import type { TargetRef } from './subjects.ts';
import { TargetMonitor, type TargetMonitorOwner } from './target-monitor.ts';
import { CADDY_FAILURE_LIFETIME, type Verdict, verdictOf } from './verdict.ts';
import { hostsRelyingOn, touchedGroups, watchedGroups } from './watched.ts';
import { WatchedTargets } from './watched-targets.ts';

/** Each multiple of it lands in the widest gap so far, so checks stay evenly spread over the interval as targets are added. */
const GOLDEN_RATIO = 0.618033988749895;
/** Retries count against a target only when nearly every look at the pool shows some. */
const RETRIES_LIFETIME = 12 * SECOND;
/** Targets that have never passed can come by the thousand, and their checks cost the most, so they hold up no others. */
const PACE = { usual: { atOnce: 10, pause: 0 }, unproven: { atOnce: 1, pause: 2 } };
const AWAITS_CADDY = 'only Caddy can reach it, and Caddy did not run the check';

type MonitoredNode = Pick<CaddyNode, 'name' | 'openProbe' | 'pool' | 'acceptedNames' | 'outOfRotation' | 'status'>;

/** Watches every enabled target of one node, weighs the three signals, and opens and closes incidents. */
export class HealthMonitor {
  /** Why visitors may not get to any of its targets, however well those are. */
  doubt: string | undefined;

  #state = EMPTY_STATE;
  #names: AcceptedNames | undefined;
  readonly #targets: WatchedTargets;
  /** The groups that no host in service relies on. */
  readonly #unused = new Set<string>();
  #created = 0;
  readonly sweeps: MachineSweeps;
  readonly #owner: TargetMonitorOwner;
  readonly #reachability: Reachability;
  #onSuspicion: ((target: TargetMonitor) => void) | undefined;
  #stopped = false;

  constructor(
    readonly node: MonitoredNode,
    private readonly incidents: Incidents,
    private readonly uptime: Pick<UptimeHistory, 'observe'>,
    private readonly clock: Clock,
    keepAlive: TargetMonitorOwner['keepAlive'],
  ) {
    this.#targets = new WatchedTargets((group, earlier) => this.#followGroup(group, earlier), clock);
    this.sweeps = new MachineSweeps((machine) => this.#targets.at('machine', machine), clock);
    this.#reachability = reachabilityOf(node, clock, () => this.#reachabilityChanged());
    this.#owner = {
      node: node.name,
      reachability: this.#reachability,
      clock,
      openProbe: node.openProbe,
      keepAlive,
      queues: { usual: new CheckQueue(clock, PACE.usual), unproven: new CheckQueue(clock, PACE.unproven) },
      probed: (target, result) => this.#probed(target, result),
      suspected: (target) => this.#suspect(target),
      caddyCannotConnect: ({ machine }) => this.sweeps.caddyCannotConnect(machine),
    };
  }

  /** The part of the state that its node serves. */
  get state(): State {
    return this.#state;
  }

  /** Its node cannot be reached. Nothing is probed meanwhile, and no incident opens or closes. */
  get away(): boolean {
    return this.#reachability.lost;
  }

  /** Sets who is told when a target's verdict looks like changing. */
  onSuspicion(listener: (target: TargetMonitor) => void): void {
    this.#onSuspicion = listener;
  }

  /** Watches the enabled targets of this state, and no others. */
  follow(state: State): void {
    const touched = touchedGroups(this.#state, state);
    this.#state = state;
    this.#renew(touched);
    for (const incident of this.incidents.open()) {
      if (incident.node === this.node.name && !this.target(incident)) this.incidents.close(incident, 'removed');
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#pause();
  }

  targets(): Iterable<TargetMonitor> {
    return this.#targets.all();
  }

  targetsOf(group: string): readonly TargetMonitor[] {
    return this.#targets.ofGroup(group);
  }

  /** Absent for a disabled target. */
  target({ group, address }: TargetRef): TargetMonitor | undefined {
    return this.targetsOf(group).find((target) => target.address === address);
  }

  verdict(target: TargetMonitor): Verdict {
    if (this.away) return { status: 'unknown', reason: 'Caddy cannot be reached' };
    const probe = target.probing ? target.history : undefined;
    const doubt = this.doubt ?? this.#outOfPool(target) ?? (target.awaitsCaddy ? AWAITS_CADDY : undefined);
    return verdictOf({ probe, caddyFailures: target.caddyFailures, doubt }, this.clock.now());
  }

  /** Takes account of a line of Caddy's log. */
  onLogEvent(event: ProxyEvent): void {
    if (this.#stopped) return;
    const { candidates, certain } = targetsOfEvent(event, this.#state, this.#targets);
    for (const target of candidates)
      if (Boolean(event.cause) !== Boolean(target.history.down)) target.probeAfterLogLine();
    if (!certain) return;
    if (event.cause?.kind === 'no-answer') this.sweeps.dialTimedOut(certain, event.at);
    if (event.cause) certain.recordCaddyFailure(event.cause, event.at, this.#caddyFailureLifetime(certain));
    else certain.caddyFailures = undefined;
    this.#evaluate(certain);
  }

  /** Asks Caddy for its pool. */
  refresh(): Promise<void> {
    return this.#reachability.refresh();
  }

  /** Refreshes, and evaluates every target again, since time alone can change a verdict. */
  async review(): Promise<void> {
    await this.refresh();
    // A node may learn a server name long after the change that brought it, as when it was away.
    if (this.node.acceptedNames() !== this.#names) this.#renew([]);
    const { pool } = this.node;
    for (const target of this.#targets.soFar()) {
      if (this.#targets.isOutdated(target)) continue;
      if (pool.staleFor === undefined && pool.entry(target.dial)?.fails) this.#retried(target);
      this.#evaluate(target);
    }
  }

  /** Follows these groups, and all others if the node's server names have changed. */
  #renew(groups: Iterable<string>): void {
    const names = this.node.acceptedNames();
    const others = names === this.#names ? [] : Array.from(this.#targets.soFar(), ({ group }) => group);
    this.#names = names;
    this.#targets.renew([...groups, ...others]);
  }

  #followGroup(name: string, earlier: readonly TargetMonitor[]): TargetMonitor[] {
    const group = watchedGroups(this.#state).get(name);
    const targets = (group ? enabledTargets(group) : []).map(
      ({ address }) => earlier.find((target) => target.address === address) ?? this.#newTarget(name, address),
    );
    for (const target of earlier) if (!targets.includes(target)) this.#forget(target);
    if (group && !this.away && !this.#stopped) for (const target of targets) this.#configure(target, group);
    if (group && hostsRelyingOn(this.#state, name).length === 0) this.#unused.add(name);
    else this.#unused.delete(name);
    return targets;
  }

  #configure(target: TargetMonitor, group: Group): void {
    if (!target.configure(probeScheduleOf(this.#state, group, target.address, this.#names))) return;
    if (!target.probing) this.#owner.keepAlive.turnOn(target);
    target.probeSoon();
  }

  #forget(target: TargetMonitor): void {
    target.configure(undefined);
    this.#owner.keepAlive.turnOn(target);
    this.uptime.observe(target.key, 'unknown');
  }

  /** What was seen before the link was lost says nothing about the time after it, so it starts afresh, as at a restart. */
  #reachabilityChanged(): void {
    if (this.#stopped) return;
    if (this.away) {
      this.#pause();
    } else {
      for (const target of this.#targets.soFar()) this.#resume(target);
      this.#renew(watchedGroups(this.#state).keys());
    }
  }

  #pause(): void {
    for (const target of this.#targets.soFar()) {
      target.configure(undefined);
      this.uptime.observe(target.key, 'unknown');
    }
  }

  #newTarget(group: string, address: string): TargetMonitor {
    const target = new TargetMonitor(group, address, (this.#created++ * GOLDEN_RATIO) % 1, this.#owner);
    this.#resume(target);
    return target;
  }

  #resume(target: TargetMonitor): void {
    const incident = this.incidents.openFor(target);
    if (incident) target.resume(incident.cause, incident.witness, this.#caddyFailureLifetime(target));
  }

  /** Caddy's own checks come only once an interval, so where it runs them a logged failure has to count for longer than that. */
  #caddyFailureLifetime(target: TargetMonitor): number {
    const group = watchedGroups(this.#state).get(target.group);
    return Math.max(CADDY_FAILURE_LIFETIME, group && caddyRunsCheck(group) ? 2 * milliseconds(group.interval) : 0);
  }

  #probed(target: TargetMonitor, result: ProbeResult): void {
    // A connection closed under a probe is usually an idle one that timed out, and no sign of an outage.
    if (target.history.streak === (result.cause?.kind === 'closed' ? 2 : 1)) this.#suspect(target);
    this.#evaluate(target, result.status === undefined ? undefined : result.latency);
  }

  /** A request saved by a retry logs nothing, and shows only in the pool's count of fails. */
  #retried(target: TargetMonitor): void {
    if (target.history.down) return;
    target.probeSoon();
    const alone = this.#targets.at('dial', target.dial).length === 1;
    if (alone)
      target.recordCaddyFailure(
        target.caddyFailures?.cause ?? { kind: 'other', detail: 'retried on another target' },
        this.clock.now(),
        RETRIES_LIFETIME,
      );
  }

  #suspect(target: TargetMonitor): void {
    this.sweeps.sweep(target);
    this.#onSuspicion?.(target);
  }

  #evaluate(target: TargetMonitor, latency?: number): void {
    if (this.away || this.#stopped || this.target(target) !== target) return;
    const verdict = this.verdict(target);
    this.uptime.observe(target.key, verdict.status, latency);
    const incident = this.incidents.openFor(target);
    if (verdict.status === 'unhealthy') {
      const { cause, witness, reason } = verdict;
      const hosts = (): string[] => hostsRelyingOn(this.#state, target.group).map((host) => host.domain);
      if (!incident) this.incidents.start(target, verdict, hosts());
      // Which of the two saw the failure decides what counts as a recovery.
      else if (incident.witness !== witness) this.incidents.update([incident], { cause, witness, reason });
    } else if (incident?.witness === 'probe') {
      this.incidents.close(incident, target.probing ? 'recovered' : 'removed');
    } else if (incident && !this.doubt && this.node.pool.known && this.node.pool.staleFor === undefined) {
      // Silence from Caddy means recovery only while Caddy is there and has the target.
      this.incidents.close(incident, this.#outOfPool(target) ? 'removed' : 'recovered');
    }
  }

  #outOfPool({ group, dial }: TargetMonitor): string | undefined {
    if (!this.node.pool.known) return 'Caddy cannot be asked';
    if (this.#unused.has(group)) return 'no host in service uses this group';
    return this.node.pool.entry(dial) ? undefined : 'Caddy does not have it yet';
  }
}
