import { Attempts } from '../access/attempts.ts';
import { type Clock, SECOND } from '../clock.ts';
import { groupBy } from '../collections.ts';
import { enabledTargets } from '../routing/model.ts';
import { servedBy } from '../routing/usage.ts';
import { EMPTY_STATE, type State } from '../state/state.ts';
import { milliseconds } from '../text/values.ts';
import type { UptimeHistory } from '../uptime/history.ts';
import { attribute } from './attribution.ts';
import type { Incidents } from './incidents.ts';
import type { Pool } from './pool.ts';
import { scheduleOf } from './schedule.ts';
import type { OpenProbe, ProbeResult, ProxyEvent } from './signals.ts';
import { steersByCheck } from './steering.ts';
import { COMPLAINT_LIFETIME, type Verdict, verdictOf } from './verdict.ts';
import { keyOf, type TargetRef, Watch, type WatchOwner } from './watch.ts';

/** Each multiple of it lands in the widest gap so far, so turns stay evenly spread as targets are added. */
const GOLDEN_RATIO = 0.618033988749895;
/** A machine's targets are all checked when one of them turns, but no more often than this. */
const SWEEP_GAP = 5 * SECOND;
const SWEEP_SPACING = 1;
/** Retries count against a target only when nearly every look at the pool shows some. */
const RETRIES_LAPSE = 12 * SECOND;

/** Watches every enabled target, weighs the three signals, and opens and closes incidents. */
export class Monitor {
  #state = EMPTY_STATE;
  #watches = new Map<string, Watch>();
  #index = indexOf([]);
  #created = 0;
  readonly #sweptAt = new Map<string, number>();

  readonly #hangUps: Attempts;
  readonly #owner: WatchOwner;

  constructor(
    openProbe: OpenProbe,
    private readonly pool: Pool,
    private readonly incidents: Incidents,
    private readonly uptime: Pick<UptimeHistory, 'observe'>,
    private readonly clock: Clock,
  ) {
    // Enough to follow a server that drops idle connections after 5 s, and no more.
    this.#hangUps = new Attempts(5, 20 * SECOND, clock);
    this.#owner = {
      clock,
      openProbe,
      probed: (watch, result) => this.#probed(watch, result),
      hungUp: (watch) => this.#hungUp(watch),
    };
  }

  /** Watches the enabled targets of this state, and no others. */
  follow(state: State): void {
    const earlier = this.#watches;
    this.#state = state;
    this.#watches = new Map();
    let started = 0;
    for (const group of state.group.values()) {
      for (const { address } of enabledTargets(group)) {
        const watch = earlier.get(keyOf({ group: group.name, address })) ?? this.#newWatch(group.name, address);
        this.#watches.set(watch.key, watch);
        if (!watch.configure(scheduleOf(state, group, address))) continue;
        // Those last seen down go first, so that nothing is said about them from old evidence.
        watch.prompt(watch.evidence.down ? 0 : started++ * 2 * SWEEP_SPACING);
      }
    }
    for (const watch of earlier.values()) {
      if (this.#watches.has(watch.key)) continue;
      watch.configure(undefined);
      this.uptime.observe(watch.key, 'unknown');
    }
    this.#index = indexOf([...this.#watches.values()]);
    for (const incident of this.incidents.open()) {
      if (!this.#watches.has(keyOf(incident))) this.incidents.close(incident, 'removed');
    }
  }

  stop(): void {
    for (const watch of this.#watches.values()) watch.configure(undefined);
  }

  watches(): Iterable<Watch> {
    return this.#watches.values();
  }

  watchesOf(group: string): readonly Watch[] {
    return this.#index.byGroup.get(group) ?? [];
  }

  /** Absent for a disabled target. */
  watch(target: TargetRef): Watch | undefined {
    return this.#watches.get(keyOf(target));
  }

  verdict(watch: Watch): Verdict {
    const probe = watch.probing ? watch.evidence : undefined;
    return verdictOf({ probe, complaint: watch.complaint, outOfPool: this.#outOfPool(watch) }, this.clock.now());
  }

  /** More verdicts on these machines are likely to change within moments. */
  unsettled(machines: Iterable<string>): boolean {
    return [...machines].some((machine) => {
      const watches = this.#index.byMachine.get(machine) ?? [];
      const sweepEnds = (this.#sweptAt.get(machine) ?? 0) + watches.length * SWEEP_SPACING + 50;
      return this.clock.now() < sweepEnds || watches.some((watch) => watch.unsettled);
    });
  }

  /** Takes in a line of Caddy's log. */
  hear(event: ProxyEvent): void {
    const { suspects, culprit } = attribute(event, this.#state, this.#index);
    for (const watch of suspects) if (Boolean(event.cause) !== Boolean(watch.evidence.down)) watch.prompt();
    if (!culprit) return;
    if (event.cause) culprit.complain(event.cause, event.at, this.#complaintLifetime(culprit));
    else culprit.complaint = undefined;
    this.#judge(culprit);
  }

  /** Asks Caddy for its pool and judges every target again, since time alone can change a verdict. */
  async review(): Promise<void> {
    await this.pool.refresh();
    for (const watch of this.#watches.values()) {
      if (this.pool.staleFor === undefined && this.pool.entry(watch.dial)?.fails) this.#retried(watch);
      this.#judge(watch);
    }
  }

  #newWatch(group: string, address: string): Watch {
    const watch = new Watch(group, address, (this.#created++ * GOLDEN_RATIO) % 1, this.#owner);
    const incident = this.incidents.openFor(watch);
    if (incident) watch.resume(incident.cause, incident.witness, this.#complaintLifetime(watch));
    return watch;
  }

  /** Caddy's own checks come only once an interval, so where it runs them a complaint has to outlast that. */
  #complaintLifetime(watch: Watch): number {
    const group = this.#state.group.get(watch.group);
    return Math.max(COMPLAINT_LIFETIME, group && steersByCheck(group) ? 2 * milliseconds(group.interval) : 0);
  }

  #probed(watch: Watch, result: ProbeResult): void {
    // A connection closed under a probe is usually an idle one that timed out, and no omen.
    if (watch.evidence.streak === (result.cause?.kind === 'closed' ? 2 : 1)) this.#sweep(watch);
    this.#judge(watch, result.status === undefined ? undefined : result.latency);
  }

  /** A request saved by a retry logs nothing, and shows only in the pool's count of fails. */
  #retried(watch: Watch): void {
    if (watch.evidence.down) return;
    watch.prompt();
    const alone = this.#index.byDial.get(watch.dial)?.length === 1;
    if (alone)
      watch.complain(
        watch.complaint?.cause ?? { kind: 'other', detail: 'retried on another target' },
        this.clock.now(),
        RETRIES_LAPSE,
      );
  }

  #hungUp(watch: Watch): void {
    if (this.#hangUps.wait(watch.key) > 0) return;
    this.#hangUps.record(watch.key);
    watch.prompt();
  }

  /** Targets on one machine tend to fail and recover together. Finding them all now makes one message. */
  #sweep({ machine, evidence }: Watch): void {
    const now = this.clock.now();
    if (!evidence.down && now - (this.#sweptAt.get(machine) ?? 0) < SWEEP_GAP) return;
    if (!evidence.down) this.#sweptAt.set(machine, now);
    const alike = this.#index.byMachine
      .get(machine)
      ?.filter((other) => Boolean(other.evidence.down) === Boolean(evidence.down));
    for (const [place, other] of (alike ?? []).entries()) if (!other.unsettled) other.prompt(place * SWEEP_SPACING);
  }

  #judge(watch: Watch, latency?: number): void {
    const verdict = this.verdict(watch);
    this.uptime.observe(watch.key, verdict.status, latency);
    const incident = this.incidents.openFor(watch);
    if (verdict.status === 'unhealthy') {
      const { cause, witness, reason } = verdict;
      const hosts = (): string[] => servedBy(this.#state, watch.group).map((host) => host.domain);
      if (!incident) this.incidents.start(watch, verdict, hosts());
      // The witness decides what counts as its end.
      else if (incident.witness !== witness) this.incidents.update([incident], { cause, witness, reason });
    } else if (incident?.witness === 'probe') {
      this.incidents.close(incident, watch.probing ? 'recovered' : 'removed');
    } else if (incident && this.pool.known && this.pool.staleFor === undefined) {
      // Silence from Caddy means recovery only while Caddy is there and has the target.
      this.incidents.close(incident, this.#outOfPool(watch) ? 'removed' : 'recovered');
    }
  }

  #outOfPool({ group, dial }: Watch): string | undefined {
    if (!this.pool.known) return 'Caddy cannot be asked';
    if (servedBy(this.#state, group).length === 0) return 'no host in service uses this group';
    return this.pool.entry(dial) ? undefined : 'Caddy does not have it yet';
  }
}

function indexOf(watches: Watch[]): Record<'byGroup' | 'byDial' | 'byMachine', Map<string, Watch[]>> {
  return {
    byGroup: groupBy(watches, (watch) => watch.group),
    byDial: groupBy(watches, (watch) => watch.dial),
    byMachine: groupBy(watches, (watch) => watch.machine),
  };
}
