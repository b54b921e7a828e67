import { type Clock, SECOND, sleep } from '../clock.ts';

/** Paces the polling of swaps and drains, and ends it when Gatehouse stops. */
export class Poller {
  readonly #stopping = new AbortController();

  constructor(private readonly clock: Clock) {}

  /** Ticks at once, and then four times a second, with whether `limit` has passed. */
  async *ticks(limit: number): AsyncGenerator<{ late: boolean }> {
    const deadline = this.clock.now() + limit;
    while (!this.#stopping.signal.aborted) {
      yield { late: this.clock.now() >= deadline };
      await sleep(this.clock, SECOND / 4, this.#stopping.signal);
    }
  }

  get stopped(): boolean {
    return this.#stopping.signal.aborted;
  }

  stop(): void {
    this.#stopping.abort();
  }
}

export function interrupted(): never {
  throw new Error('Gatehouse is stopping. /target list shows which target has the traffic.');
}
