import { isDeepStrictEqual } from 'node:util';
import { type Cancel, type Clock, MINUTE, SECOND } from '../clock.ts';
import { endpointOf } from '../routing/address.ts';
import type { Cause, OpenProbe, Probe, ProbeResult, ProbeSpec } from './signals.ts';
import { COMPLAINT_LIFETIME, type Complaint, FAILURES_TO_OPEN, type ProbeEvidence, withResult } from './verdict.ts';

/** One target in one group. The same address in two groups is judged twice, by each group's check. */
export interface TargetRef {
  group: string;
  address: string;
}

export function keyOf({ group, address }: TargetRef): string {
  return `${group}/${address}`;
}

export interface Schedule {
  spec: ProbeSpec;
  interval: number;
}

export interface WatchOwner {
  clock: Clock;
  openProbe: OpenProbe;
  probed(watch: Watch, result: ProbeResult): void;
  hungUp(watch: Watch): void;
}

const NO_EVIDENCE: ProbeEvidence = { streak: 0, everPassed: false };
const CONFIRM_AFTER = 350;
/** However many errors Caddy logs, a target gets one early probe, and one count, in this time. */
const EARLY_GAP = SECOND;
/** Most outages are restarts, so a fresh one is checked this often and its recovery is prompt. */
const FRESH_OUTAGE = { lasts: MINUTE, interval: 2 * SECOND };

/** Probes one target, and keeps what the probes and Caddy have said about it. */
export class Watch implements TargetRef {
  readonly key: string;
  readonly machine: string;
  readonly dial: string;
  evidence: ProbeEvidence = NO_EVIDENCE;
  complaint: Complaint | undefined;

  #schedule: Schedule | undefined;
  #probe: Probe | undefined;
  #running: Promise<void> | undefined;
  #cancel: Cancel | undefined;
  #dueAt = Number.POSITIVE_INFINITY;
  #earlyAt = 0;
  #complainedAt = 0;
  #downSince = 0;
  /** Results still to come before a prompt that found it hung has its answer. */
  #resultsOwed = 0;

  constructor(
    readonly group: string,
    readonly address: string,
    /** Where in the interval its turn comes, from 0 to 1. */
    private readonly phase: number,
    private readonly owner: WatchOwner,
  ) {
    this.key = keyOf(this);
    ({ host: this.machine, dial: this.dial } = endpointOf(address));
  }

  get probing(): boolean {
    return this.#schedule !== undefined;
  }

  /** Its verdict may be about to change. */
  get unsettled(): boolean {
    const { streak, down, last } = this.evidence;
    const resumed = down !== undefined && !last;
    return this.probing && (streak > 0 || resumed || this.#resultsOwed > 0);
  }

  /** Starts, changes or stops the probing. Says whether that was a change. */
  configure(schedule: Schedule | undefined): boolean {
    if (isDeepStrictEqual(schedule, this.#schedule)) return false;
    this.#unschedule();
    this.#probe?.close();
    this.#running = undefined;
    this.#schedule = schedule;
    // What was seen before a pause says nothing about the time after it.
    if (!schedule) this.evidence = NO_EVIDENCE;
    this.#probe = schedule && this.owner.openProbe(schedule.spec, () => this.owner.hungUp(this));
    return true;
  }

  /** Carries on from an incident that was open when the bot last stopped. */
  resume(cause: Cause, witness: 'probe' | 'caddy', lifetime = COMPLAINT_LIFETIME): void {
    if (witness === 'probe') this.evidence = { ...this.evidence, down: cause };
    else this.complaint = { cause, count: FAILURES_TO_OPEN, lapsesAt: this.owner.clock.now() + lifetime };
  }

  /** Probes ahead of the timer. */
  prompt(delay = 0): void {
    const at = Math.max(this.owner.clock.now() + delay, this.#earlyAt + EARLY_GAP);
    // A probe that hangs since before the news says nothing about it, so another has to follow.
    if (this.#running && this.evidence.down?.kind === 'timeout') this.#resultsOwed ||= 2;
    if (this.#running || at >= this.#dueAt) return;
    this.#earlyAt = at;
    this.#runAt(at);
  }

  /** Probes until the verdict is certain. */
  async check(): Promise<void> {
    await this.#running;
    for (let round = 0; round < FAILURES_TO_OPEN && (round === 0 || this.unsettled); round++) await this.#run();
  }

  /** Counts a failure that Caddy reported. A burst counts once, so only failures that keep coming add up. */
  complain(cause: Cause, at: number, lifetime = COMPLAINT_LIFETIME): void {
    if (at - this.#complainedAt < EARLY_GAP) return;
    this.#complainedAt = at;
    const earlier = this.complaint && at < this.complaint.lapsesAt ? this.complaint.count : 0;
    this.complaint = {
      cause,
      count: earlier + 1,
      lapsesAt: at + (earlier + 1 >= FAILURES_TO_OPEN ? Math.max(lifetime, COMPLAINT_LIFETIME) : lifetime),
    };
  }

  #run(): Promise<void> {
    const probe = this.#probe;
    if (!probe) return Promise.resolve();
    this.#unschedule();
    this.#running ??= probe.run().then((result) => {
      if (probe !== this.#probe) return;
      this.#running = undefined;
      if (result) this.#record(result);
      this.#runAt(this.#nextTurn());
      if (result) this.owner.probed(this, result);
    });
    return this.#running;
  }

  #record(result: ProbeResult): void {
    const now = this.owner.clock.now();
    if (!this.evidence.down) this.#downSince = now;
    // While the probe has it down too, Caddy's failures are no news, and must not outlast the recovery.
    if (this.evidence.down) [this.complaint, this.#complainedAt] = [undefined, now];
    this.evidence = withResult(this.evidence, result, now);
    this.#resultsOwed = result.cause ? Math.max(0, this.#resultsOwed - 1) : 0;
  }

  #nextTurn(): number {
    const now = this.owner.clock.now();
    if (this.unsettled) return now + CONFIRM_AFTER;
    const usual = this.#schedule?.interval ?? 0;
    const fresh = this.evidence.down && now - this.#downSince < FRESH_OUTAGE.lasts;
    const interval = fresh ? Math.min(usual, FRESH_OUTAGE.interval) : usual;
    // A timer may fire a moment early, and must not then take the same turn twice.
    const from = now + 10;
    return from + interval - ((from + interval - Math.floor(this.phase * interval)) % interval);
  }

  #runAt(at: number): void {
    if (!this.#probe) return;
    this.#unschedule();
    this.#dueAt = at;
    this.#cancel = this.owner.clock.after(Math.max(0, at - this.owner.clock.now()), () => void this.#run());
  }

  #unschedule(): void {
    this.#cancel?.();
    this.#dueAt = Number.POSITIVE_INFINITY;
  }
}
