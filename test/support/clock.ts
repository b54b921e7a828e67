import { setImmediate as settle } from 'node:timers/promises';
import type { Cancel, Clock } from '../../core/clock.ts';

/** A clock that moves only when the test moves it. */
export class FakeClock implements Clock {
  readonly #timers = new Set<{ due: number; task: () => void }>();
  #now: number;

  constructor(start = Date.UTC(2026, 0, 5, 12)) {
    this.#now = start;
  }

  now(): number {
    return this.#now;
  }

  after(delay: number, task: () => void): Cancel {
    const timer = { due: this.#now + Math.max(0, delay), task };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  /** Runs each timer that falls due, in order and at its own time. Promises settle between them; real I/O may not. */
  async advance(ms: number): Promise<void> {
    const end = this.#now + ms;
    for (;;) {
      await settle();
      const [next] = [...this.#timers].filter(({ due }) => due <= end).sort((a, b) => a.due - b.due);
      if (!next) break;
      this.#timers.delete(next);
      this.#now = next.due;
      next.task();
    }
    this.#now = end;
  }
}
