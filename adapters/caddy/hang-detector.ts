import { type Clock, SECOND, settlesWithin } from '../../core/clock.ts';
import { messageOf } from '../../core/errors.ts';
import { HUNG_AFTER } from '../../core/nodes/managed-process.ts';
import { OUT_OF_RESOURCES } from './admin.ts';

const WAIT_PER_CHECK = 3 * SECOND;
/** Checks end closer together than this, unless the machine was paused or its clock was set. */
const LONGEST_GAP = 6 * SECOND;

/** Tells a Caddy that has hung from one that is slow, or was paused along with the bot. Ending those would only harm. */
export class HangDetector {
  #silence: { pid: number; length: number; countedAt: number } | undefined;

  /** `ask` resolves if Caddy answers, and must wait `HUNG_AFTER` for that. */
  constructor(
    private readonly ask: () => Promise<unknown>,
    private readonly clock: Clock,
  ) {}

  /** To be called every few seconds. An answer counts also when it comes after its check has ended. */
  async isHung(pid: number): Promise<boolean> {
    if (this.#silence?.pid !== pid) this.#silence = { pid, length: 0, countedAt: this.clock.now() };
    await settlesWithin(this.clock, WAIT_PER_CHECK, this.#listen());
    const silence = this.#silence;
    if (!silence) return false;
    const now = this.clock.now();
    silence.length += Math.max(0, Math.min(now - silence.countedAt, LONGEST_GAP));
    silence.countedAt = now;
    return silence.length >= HUNG_AFTER;
  }

  async #listen(): Promise<void> {
    try {
      await this.ask();
    } catch (error) {
      // A bot that cannot open a socket knows nothing about Caddy, and could not start another.
      if (messageOf(error) !== OUT_OF_RESOURCES) return;
    }
    this.#silence = undefined;
  }
}
