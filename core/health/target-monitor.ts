import { type Cancel, type Clock, MINUTE, SECOND } from '../clock.ts';
import { endpointOf } from '../model/values/address.ts';
import { type Cause, isSilence, type OpenProbe, type ProbeResult } from '../nodes/probe.ts';
import { floorTo } from '../uptime/resolutions.ts';
import { isSameSchedule, type ProbeSchedule } from './check.ts';
import type { CheckQueue } from './check-queue.ts';
import type { KeepAlive } from './keep-alive.ts';
import { Prober } from './prober.ts';
import { isNodeAway, type Reachability } from './reachability.ts';
import { type NodeTarget, nodeTargetKey } from './subjects.ts';
import {
  CADDY_FAILURE_LIFETIME,
  type CaddyFailures,
  type CheckResult,
  FAILURES_TO_OPEN,
  type ProbeHistory,
  withResult,
} from './verdict.ts';

export interface TargetMonitorOwner {
  node: string;
  reachability: Pick<Reachability, 'guard'>;
  clock: Clock;
  openProbe: OpenProbe;
  keepAlive: Pick<KeepAlive, 'turnOff' | 'turnOn'>;
  queues: Record<'usual' | 'unproven', CheckQueue>;
  probed(target: TargetMonitor, result: ProbeResult): void;
  /** A check that is still under way looks like failing. */
  suspected(target: TargetMonitor): void;
  caddyCannotConnect(target: TargetMonitor): boolean;
}

const NO_HISTORY: ProbeHistory = { streak: 0, everPassed: false };
/** Waking the process costs more than a check, so routine checks that are this close begin together. */
const TICK = 250;
const CONFIRM_AFTER = 350;
/** However many errors Caddy logs, a target gets one early probe, and one count, in this time. */
const EARLY_GAP = SECOND;
/** Most outages are restarts, so a fresh one is checked this often and its recovery is prompt. */
const FRESH_OUTAGE = { lasts: MINUTE, interval: 2 * SECOND };

/** Decides when one target is checked, and keeps what the checks and Caddy's log have said about it. */
export class TargetMonitor implements NodeTarget {
  readonly node: string;
  readonly key: string;
  readonly machine: string;
  readonly dial: string;
  history: ProbeHistory = NO_HISTORY;
  caddyFailures: CaddyFailures | undefined;

  #schedule: ProbeSchedule | undefined;
  #prober: Prober | undefined;
  #running: Promise<void> | undefined;
  #cancel: Cancel | undefined;
  #dueAt = Number.POSITIVE_INFINITY;
  #earlyAt = 0;
  #lastCaddyFailureAt = 0;
  #downSince = 0;
  /** How many results `probeSoon` still waits for while it is down, so that a recovery can wait for them. */
  #resultsAwaited = 0;
  #namedInLog = false;

  constructor(
    readonly group: string,
    readonly address: string,
    /** Where in the interval it is probed, from 0 to 1. */
    private readonly phase: number,
    private readonly owner: TargetMonitorOwner,
  ) {
    this.node = owner.node;
    this.key = nodeTargetKey(this);
    ({ host: this.machine, dial: this.dial } = endpointOf(address));
  }

  get probing(): boolean {
    return this.#schedule !== undefined;
  }

  /** Its verdict may be about to change. */
  get unsettled(): boolean {
    const { streak, down, last } = this.history;
    if (!this.#prober || this.awaitsCaddy) return false;
    return streak > 0 || (down ? !last || this.#resultsAwaited > 0 : this.#prober.late);
  }

  /** Only Caddy can reach it, and Caddy could not be asked. */
  get awaitsCaddy(): boolean {
    return this.#prober?.awaitsCaddy ?? false;
  }

  get lastIp(): string | undefined {
    return this.#prober?.lastIp;
  }

  /** Starts, changes or stops the probing. Says whether that was a change. */
  configure(schedule: ProbeSchedule | undefined): boolean {
    if (isSameSchedule(schedule, this.#schedule)) return false;
    this.#unschedule();
    this.#prober?.close();
    this.#running = undefined;
    this.#schedule = schedule;
    // Or each of many quick changes would put the next probe off by another gap.
    this.#earlyAt = 0;
    // What was seen before a pause says nothing about the time after it.
    if (!schedule) this.history = NO_HISTORY;
    this.#prober = schedule && this.#openProber(schedule);
    return true;
  }

  /** Carries on from an incident that was open when the bot last stopped. */
  resume(cause: Cause, witness: 'probe' | 'caddy', lifetime = CADDY_FAILURE_LIFETIME): void {
    if (witness === 'probe') this.history = { ...this.history, down: cause };
    else this.caddyFailures = { cause, count: FAILURES_TO_OPEN, expiresAt: this.owner.clock.now() + lifetime };
  }

  /** Probes ahead of the timer. */
  probeSoon(delay = 0): void {
    const at = Math.max(this.owner.clock.now() + delay, this.#earlyAt + EARLY_GAP);
    // A probe that hangs since before this call is too old to count, so another has to follow.
    if (this.history.down) this.#resultsAwaited ||= this.#running && isSilence(this.history.down) ? 2 : 1;
    if (this.#running || at >= this.#dueAt) return;
    this.#earlyAt = at;
    this.#runAt(at);
  }

  /** Caddy's log goes against its verdict. Visitors may be failing, so it no longer waits behind the unproven targets. */
  probeAfterLogLine(): void {
    if (!this.#namedInLog && this.#dueAt <= this.owner.clock.now()) this.#runAt(this.#dueAt);
    this.#namedInLog = true;
    this.probeSoon();
  }

  /** Probes until the verdict is certain. */
  async check(): Promise<void> {
    await this.#running;
    for (let round = 0; round < FAILURES_TO_OPEN && (round === 0 || this.unsettled); round++) await this.#run();
  }

  get lastCaddyFailureAt(): number {
    return this.#lastCaddyFailureAt;
  }

  /** For a target that gets no requests, about which Caddy's silence proves nothing. */
  prolongCaddyFailures(): void {
    if (this.caddyFailures) this.caddyFailures.expiresAt = this.owner.clock.now() + CADDY_FAILURE_LIFETIME;
  }

  /** Counts a failure that Caddy reported. A burst counts once, so only failures that keep coming add up. */
  recordCaddyFailure(cause: Cause, at: number, lifetime = CADDY_FAILURE_LIFETIME): void {
    if (at - this.#lastCaddyFailureAt < EARLY_GAP) return;
    this.#lastCaddyFailureAt = at;
    const earlier = this.caddyFailures && at < this.caddyFailures.expiresAt ? this.caddyFailures.count : 0;
    this.caddyFailures = {
      cause,
      count: earlier + 1,
      expiresAt: at + (earlier + 1 >= FAILURES_TO_OPEN ? Math.max(lifetime, CADDY_FAILURE_LIFETIME) : lifetime),
    };
  }

  #openProber({ spec }: ProbeSchedule): Prober {
    const { owner } = this;
    return new Prober(
      owner.openProbe(spec, () => this.probeSoon()),
      {
        clock: owner.clock,
        suspected: () => {
          if (!this.history.down) owner.suspected(this);
        },
        caddyCannotConnect: () => owner.caddyCannotConnect(this),
        turnKeepAliveOff: () => owner.keepAlive.turnOff(this),
        turnKeepAliveOn: () => owner.keepAlive.turnOn(this),
      },
    );
  }

  #run(): Promise<void> {
    const prober = this.#prober;
    if (!prober) return Promise.resolve();
    this.#unschedule();
    this.#running ??= this.#checkWith(prober).then((result) => {
      if (prober !== this.#prober) return;
      this.#running = undefined;
      if (result) this.#record(result);
      this.#runAt(this.#nextProbeAt());
      if (result) this.owner.probed(this, result);
    });
    return this.#running;
  }

  /** Lost packets also make Caddy's dial time out. Whether it still does is known only by having Caddy try. */
  async #checkWith(prober: Prober): Promise<CheckResult | undefined> {
    const { down, streak } = this.history;
    const decisive = down !== undefined || streak + 1 >= FAILURES_TO_OPEN;
    const result = await this.owner.reachability.guard(prober.check({ decisive }));
    if (isNodeAway(result)) return undefined;
    const logged = this.caddyFailures;
    const disputed =
      logged?.cause.kind === 'no-answer' && this.owner.clock.now() < logged.expiresAt && result && !result.cause;
    if (disputed && (await prober.caddyConnects())) this.caddyFailures = undefined;
    return result;
  }

  #record(result: CheckResult): void {
    const now = this.owner.clock.now();
    if (!this.history.down) this.#downSince = now;
    // While the probe has it down too, Caddy's failures add nothing, and must not outlast the recovery.
    if (this.history.down) [this.caddyFailures, this.#lastCaddyFailureAt] = [undefined, now];
    this.history = withResult(this.history, result, now);
    this.#resultsAwaited = result.cause ? Math.max(0, this.#resultsAwaited - 1) : 0;
  }

  #nextProbeAt(): number {
    const now = this.owner.clock.now();
    if (this.unsettled) return now + CONFIRM_AFTER;
    const usual = this.#schedule?.interval ?? 0;
    const fresh = this.history.down && now - this.#downSince < FRESH_OUTAGE.lasts;
    const interval = fresh || this.awaitsCaddy ? Math.min(usual, FRESH_OUTAGE.interval) : usual;
    // A timer may fire a moment early, and must not then probe twice for one interval.
    const from = now + 10;
    return from + interval - ((from + interval - floorTo(TICK, this.phase * interval)) % interval);
  }

  #runAt(at: number): void {
    if (!this.#prober) return;
    this.#unschedule();
    this.#dueAt = at;
    this.#cancel = this.owner.clock.after(Math.max(0, at - this.owner.clock.now()), () => this.#enqueue());
  }

  /** One that was last seen down is unsettled and so does not wait, or something would be said of it from old evidence. */
  #enqueue(): void {
    const canWait = !this.history.everPassed && !this.unsettled && !this.#namedInLog;
    const queue = this.owner.queues[canWait ? 'unproven' : 'usual'];
    const begin = (): void => void this.#run();
    this.#cancel = () => queue.remove(begin);
    queue.add(begin);
  }

  #unschedule(): void {
    this.#cancel?.();
    this.#dueAt = Number.POSITIVE_INFINITY;
  }
}
