import { backoff, type Clock, MINUTE, SECOND, sleep } from '../clock.ts';
import { messageOf, Refusal } from '../errors.ts';
import type { Log } from '../log.ts';
import type { Bouncer } from '../security/bouncer.ts';
import { inForce } from '../security/switches.ts';
import { Serial } from '../serial.ts';
import type { StateSource } from '../state/changes.ts';
import { ApiUnreachable } from './api.ts';
import type { BanList } from './ban-list.ts';
import type { Enforcer } from './enforcer.ts';
import type { Instance } from './instance.ts';
import { CHECK_BUTTON, type CrowdSecNews } from './news.ts';

type Phase = 'off' | 'starting' | 'up' | 'down';

const START_PATIENCE = MINUTE;
/** A crash that the supervisor makes good within this time wakes nobody. */
const OUTAGE_GRACE = 5 * SECOND;
const READY_POLL = SECOND / 4;
const CRASHES_TO_GIVE_UP = 2;

interface Parts {
  source: StateSource;
  /** Absent for an external CrowdSec. */
  instance: Instance | undefined;
  /** Why it can never work as things are set up, if so. */
  impossible(): string | undefined;
  list: BanList;
  enforcer: Enforcer;
  news: CrowdSecNews;
  clock: Clock;
  log: Log;
}

/** Keeps CrowdSec running while its switch is on, and Caddy in step with its decisions. */
export class CrowdSec implements Bouncer {
  /** Kept after a recovery, for whoever comes to look later. */
  lastError: { message: string; at: number } | undefined;
  readonly #serial = new Serial();
  #phase: Phase = 'off';
  #phaseSince = 0;
  #launched = false;
  #launches = 0;
  #nextLaunch = 0;
  #closed = false;

  constructor(private readonly parts: Parts) {}

  get wanted(): boolean {
    return inForce(this.parts.source.state, 'crowdsec');
  }

  get managed(): boolean {
    return this.parts.instance !== undefined;
  }

  get phase(): Phase {
    if (!this.wanted) return 'off';
    return this.#phase === 'off' ? 'starting' : this.#phase;
  }

  obstacle(): string | undefined {
    if (this.phase === 'starting') return 'CrowdSec is starting.';
    return this.phase === 'down' ? this.lastError?.message : undefined;
  }

  /** Looks again at what is wanted and what is so. Failures go to `lastError` and the alert chats. */
  tend(): Promise<void> {
    return this.#serial.run(async () => {
      if (this.#closed) return;
      await (this.wanted ? this.#work() : this.#rest());
    });
  }

  async ready(onSlow: () => void): Promise<void> {
    const { clock } = this.parts;
    const cancel = clock.after(READY_POLL, onSlow);
    this.#nextLaunch = 0;
    try {
      await this.#untilUp(() => this.tend());
    } finally {
      cancel();
    }
  }

  /** Runs a task on a fresh list of bans, with no pull beside it. What it did is in force when this resolves. */
  withBans<Result>(task: () => Promise<Result>): Promise<Result> {
    return this.#serial.run(async () => {
      await this.parts.list.pull();
      const result = await task();
      await this.#enforce();
      return result;
    });
  }

  /** Runs a task that may restart the managed CrowdSec, without that counting as an outage. */
  maintain<Result>(task: (restart: () => Promise<void>) => Promise<Result>): Promise<Result> {
    return this.#serial.run(() =>
      task(async () => {
        if (!this.wanted) return;
        await this.#halt();
        await this.#untilUp(() => this.#work());
      }),
    );
  }

  /** Resolves once nothing is under way. A managed CrowdSec runs on. */
  close(): Promise<void> {
    this.#closed = true;
    return this.#serial.run(() => undefined);
  }

  async #untilUp(attempt: () => Promise<void>): Promise<void> {
    const { clock, instance } = this.parts;
    const deadline = clock.now() + START_PATIENCE;
    const restarts = (): number => instance?.status().restarts ?? 0;
    const before = restarts();
    for (;;) {
      await attempt();
      if (this.phase === 'up') return;
      if (!this.wanted || this.#closed) throw new Refusal('conflict', 'CrowdSec was stopped before it was ready.');
      const cannotLaunch = instance && !this.#launched && this.phase === 'down';
      if (cannotLaunch || restarts() - before >= CRASHES_TO_GIVE_UP || clock.now() >= deadline) {
        throw new Refusal('unavailable', `CrowdSec is not ready. ${this.obstacle()}`, [CHECK_BUTTON]);
      }
      await sleep(clock, READY_POLL);
    }
  }

  async #work(): Promise<void> {
    const { impossible, instance, list, news } = this.parts;
    if (this.#phase === 'off') this.#enter('starting');
    try {
      const reason = impossible();
      if (reason) throw new Error(reason);
      if (instance && !(await this.#launch(instance))) return this.#alertIfLasting();
      try {
        await list.pull();
      } finally {
        // Bans run out on time even while CrowdSec is away.
        await this.#enforce();
      }
      this.#enter('up');
      this.#launches = 0;
      news.working();
    } catch (error) {
      if (!this.#closed) await this.#fail(error);
    }
  }

  /** False while it waits to try again. */
  async #launch(instance: Instance): Promise<boolean> {
    const now = this.parts.clock.now();
    if (this.#launched) return true;
    if (now < this.#nextLaunch) return false;
    this.#nextLaunch = now + backoff(++this.#launches, SECOND, MINUTE);
    await instance.start();
    this.#launched = true;
    return true;
  }

  async #enforce(): Promise<void> {
    const { list, enforcer, news } = this.parts;
    const bans = list.current();
    if (!bans || !this.wanted) return;
    await enforcer.enforce(bans);
    news.review(bans);
  }

  async #fail(error: unknown): Promise<void> {
    const { instance, clock, log } = this.parts;
    const process = this.#launched ? instance?.status() : undefined;
    const silent = process?.pid !== undefined && error instanceof ApiUnreachable;
    const mended = this.#launched && (await instance?.mend(error));
    if (mended) this.#launched = false;
    const patient = this.#phase === 'starting' && clock.now() - this.#phaseSince < START_PATIENCE;
    if (patient && (silent || mended)) return;
    // Between the crashes of a loop the API merely does not answer, which says less than the crash did.
    const crashed = process?.pid === undefined || (silent && this.#phase === 'down');
    const message = (crashed && process?.lastError) || messageOf(error);
    if (this.#phase !== 'down') log.warn({ reason: message }, 'CrowdSec is not working');
    this.lastError = { message, at: clock.now() };
    this.#enter('down');
    this.#alertIfLasting();
  }

  #alertIfLasting(): void {
    const { news, clock } = this.parts;
    const lasting = this.#phase === 'down' && clock.now() - this.#phaseSince >= OUTAGE_GRACE;
    if (lasting && this.lastError) news.trouble(this.lastError.message);
  }

  async #rest(): Promise<void> {
    await this.#halt();
    this.parts.news.switchedOff();
  }

  async #halt(): Promise<void> {
    this.#enter('off');
    this.#launched = false;
    this.#nextLaunch = 0;
    await this.parts.instance?.stop();
  }

  #enter(phase: Phase): void {
    if (phase !== this.#phase) this.#phaseSince = this.parts.clock.now();
    this.#phase = phase;
  }
}
