import type { Cancel, Clock } from './clock.ts';
import type { Log } from './log.ts';

/** Recurring work. A job never overlaps itself, and a run that fails is logged and does not end it. */
export class Jobs {
  readonly #timers = new Map<string, Cancel>();
  readonly #running = new Set<Promise<void>>();
  #stopped = false;

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Runs now, and again `period` after each run ends. Resolves after the first run. */
  every(period: number, name: string, job: () => unknown): Promise<void> {
    const run = Promise.resolve()
      .then(job)
      .catch((error: unknown) => this.log.error({ err: error }, `Failed to ${name}`))
      .then(() => {
        this.#running.delete(run);
        if (!this.#stopped)
          this.#timers.set(
            name,
            this.clock.after(period, () => void this.every(period, name, job)),
          );
      });
    this.#running.add(run);
    return run;
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    for (const cancel of this.#timers.values()) cancel();
    await Promise.all(this.#running);
  }
}
