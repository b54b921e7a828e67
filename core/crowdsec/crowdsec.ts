import pLimit from 'p-limit';
import type { StateSource } from '../changes/changes.ts';
import type { Guard } from '../changes/guards.ts';
import { backoff, type Clock, MINUTE, SECOND, sleep } from '../clock.ts';
import { messageOf, Refusal } from '../errors.ts';
import type { Log } from '../log.ts';
import { touches } from '../model/edits.ts';
import { inForce, isSwitchedOn } from '../model/switch.ts';
import type { Bouncer } from '../security/status.ts';
import { ApiUnreachable, type CrowdSecProcess } from './api.ts';
import type { BanCache } from './ban-cache.ts';
import type { BanEnforcer } from './enforcer.ts';
import { CHECK_BUTTON } from './messages.ts';
import type { CrowdSecNotifier } from './notifier.ts';

type Phase = 'off' | 'starting' | 'up' | 'down';

const START_TIMEOUT = MINUTE;
/** A crash that the supervisor recovers from within this time raises no alert. */
const OUTAGE_GRACE = 5 * SECOND;
const READY_POLL = SECOND / 4;
const CRASHES_TO_GIVE_UP = 2;

interface CrowdSecOptions {
  source: StateSource;
  /** Absent for an external CrowdSec. */
  instance: CrowdSecProcess | undefined;
  /** Why it can never work as things are set up, if so. */
  setupProblem(): string | undefined;
  /** The same, or why it could not cover every node. That keeps it from being turned on, but does not stop it. */
  coverageProblem(): string | undefined;
  banCache: BanCache;
  enforcer: BanEnforcer;
  notifier: CrowdSecNotifier;
  clock: Clock;
  log: Log;
}

/** Keeps CrowdSec running while its switch is on, and Caddy in step with its decisions. */
export class CrowdSec implements Bouncer {
  /** Kept after a recovery, for whoever comes to look later. */
  lastError: { message: string; at: number } | undefined;
  readonly #oneAtATime = pLimit(1);
  #phase: Phase = 'off';
  #phaseSince = 0;
  #launched = false;
  #launches = 0;
  #nextLaunch = 0;
  #closed = false;

  constructor(private readonly options: CrowdSecOptions) {}

  get wanted(): boolean {
    return inForce(this.options.source.state, 'crowdsec');
  }

  get managed(): boolean {
    return this.options.instance !== undefined;
  }

  /** Why it cannot be turned on as things are set up, if so. */
  coverageProblem(): string | undefined {
    return this.options.coverageProblem();
  }

  get phase(): Phase {
    if (!this.wanted) return 'off';
    return this.#phase === 'off' ? 'starting' : this.#phase;
  }

  problem(): string | undefined {
    if (this.phase === 'starting') return 'CrowdSec is starting.';
    if (this.phase === 'up') return this.options.enforcer.problem();
    return this.phase === 'down' ? this.lastError?.message : undefined;
  }

  /** Starts or stops it as its switch says, and enforces its bans. Failures go to `lastError` and the alert chats. */
  reconcile(): Promise<void> {
    return this.#oneAtATime(async () => {
      if (this.#closed) return;
      await (this.wanted ? this.#ensureRunning() : this.#ensureStopped());
      this.options.notifier.followNodes(this.wanted ? this.options.enforcer.onRemotes() : []);
    });
  }

  async ready(onSlow: () => void): Promise<void> {
    const { clock } = this.options;
    const cancel = clock.after(READY_POLL, onSlow);
    this.#nextLaunch = 0;
    try {
      await this.#untilUp(() => this.reconcile());
    } finally {
      cancel();
    }
  }

  /** Runs a task on a fresh list of bans, with no pull beside it. What it did is in force when this resolves. */
  withBans<Result>(task: () => Promise<Result>): Promise<Result> {
    return this.#oneAtATime(async () => {
      await this.options.banCache.pull();
      const result = await task();
      await this.#enforce();
      return result;
    });
  }

  /** Runs a task that may restart the managed CrowdSec, without that counting as an outage. */
  maintain<Result>(task: (restart: () => Promise<void>) => Promise<Result>): Promise<Result> {
    return this.#oneAtATime(() =>
      task(async () => {
        if (!this.wanted) return;
        await this.#stop();
        await this.#untilUp(() => this.#ensureRunning());
      }),
    );
  }

  /** Resolves once nothing is under way. A managed CrowdSec runs on. */
  close(): Promise<void> {
    this.#closed = true;
    return this.#oneAtATime(() => undefined);
  }

  async #untilUp(attempt: () => Promise<void>): Promise<void> {
    const { clock, instance } = this.options;
    const deadline = clock.now() + START_TIMEOUT;
    const restarts = (): number => instance?.status().restarts ?? 0;
    const before = restarts();
    for (;;) {
      await attempt();
      if (this.phase === 'up') return;
      if (!this.wanted || this.#closed) throw new Refusal('conflict', 'CrowdSec was stopped before it was ready.');
      const cannotLaunch = instance && !this.#launched && this.phase === 'down';
      if (cannotLaunch || restarts() - before >= CRASHES_TO_GIVE_UP || clock.now() >= deadline) {
        throw new Refusal('unavailable', `CrowdSec is not ready. ${this.problem()}`, [CHECK_BUTTON]);
      }
      await sleep(clock, READY_POLL);
    }
  }

  async #ensureRunning(): Promise<void> {
    const { setupProblem, instance, banCache, notifier } = this.options;
    if (this.#phase === 'off') this.#enter('starting');
    try {
      const reason = setupProblem();
      if (reason) throw new Error(reason);
      if (instance && !(await this.#launch(instance))) return this.#alertIfLasting();
      try {
        await banCache.pull();
      } finally {
        // Bans run out on time even while CrowdSec is away.
        await this.#enforce();
      }
      this.#enter('up');
      this.#launches = 0;
      notifier.recovered();
    } catch (error) {
      if (!this.#closed) await this.#fail(error);
    }
  }

  /** False while it waits to try again. */
  async #launch(instance: CrowdSecProcess): Promise<boolean> {
    const now = this.options.clock.now();
    if (this.#launched) return true;
    if (now < this.#nextLaunch) return false;
    this.#nextLaunch = now + backoff(++this.#launches, SECOND, MINUTE);
    await instance.start();
    this.#launched = true;
    return true;
  }

  async #enforce(): Promise<void> {
    const { banCache, enforcer, notifier } = this.options;
    const bans = banCache.current();
    if (!bans || !this.wanted) return;
    await enforcer.enforce(bans);
    notifier.announceNewBans(bans);
  }

  async #fail(error: unknown): Promise<void> {
    const { instance, clock, log } = this.options;
    const process = this.#launched ? instance?.status() : undefined;
    const notAnswering = process?.pid !== undefined && error instanceof ApiUnreachable;
    const repaired = this.#launched && (await instance?.repair(error));
    if (repaired) this.#launched = false;
    const stillStarting = this.#phase === 'starting' && clock.now() - this.#phaseSince < START_TIMEOUT;
    if (stillStarting && (notAnswering || repaired)) return;
    // Between the crashes of a loop the API merely does not answer, which says less than the crash did.
    const crashed = process?.pid === undefined || (notAnswering && this.#phase === 'down');
    const message = (crashed && process?.lastError) || messageOf(error);
    if (this.#phase !== 'down') log.warn({ reason: message }, 'CrowdSec is not working');
    this.lastError = { message, at: clock.now() };
    this.#enter('down');
    this.#alertIfLasting();
  }

  #alertIfLasting(): void {
    const { notifier, clock } = this.options;
    const lasting = this.#phase === 'down' && clock.now() - this.#phaseSince >= OUTAGE_GRACE;
    if (lasting && this.lastError) notifier.down(this.lastError.message);
  }

  async #ensureStopped(): Promise<void> {
    await this.#stop();
    this.options.notifier.switchedOff();
  }

  async #stop(): Promise<void> {
    this.#enter('off');
    this.#launched = false;
    this.#nextLaunch = 0;
    await this.options.instance?.stop();
  }

  #enter(phase: Phase): void {
    if (phase !== this.#phase) this.#phaseSince = this.options.clock.now();
    this.#phase = phase;
  }
}

/** Refuses to turn CrowdSec on where it can never work. Once it is on, it blocks no other change. */
export function refuseImpossibleCrowdSec(coverageProblem: () => string | undefined): Guard {
  return (edits, next) => {
    const reason = touches(edits, 'switch', 'crowdsec') && isSwitchedOn(next, 'crowdsec') && coverageProblem();
    if (reason) throw new Refusal('conflict', reason);
  };
}
