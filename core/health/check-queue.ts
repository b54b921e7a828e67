import type { Clock } from '../clock.ts';

/**
 * Lets the checks that are due begin a few at a time, with a turn of the event loop in between. A busy process takes
 * longer over a turn and so begins fewer, where a timer for each would have them all begin at once.
 */
export class CheckQueue {
  readonly #waiting = new Set<() => void>();
  #begunSincePause = 0;

  constructor(
    private readonly clock: Clock,
    private readonly pace: { atOnce: number; pause: number },
  ) {}

  add(begin: () => void): void {
    this.#waiting.add(begin);
    this.#advance();
  }

  remove(begin: () => void): void {
    this.#waiting.delete(begin);
  }

  #advance(): void {
    for (const begin of this.#waiting) {
      if (this.#begunSincePause === this.pace.atOnce) return;
      this.#waiting.delete(begin);
      if (++this.#begunSincePause === this.pace.atOnce) this.clock.after(this.pace.pause, () => this.#resume());
      begin();
    }
  }

  #resume(): void {
    this.#begunSincePause = 0;
    this.#advance();
  }
}
