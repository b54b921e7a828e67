import type { Log } from '../core/log.ts';

/** Undoes the start-up, last step first. A step that fails stops no other. */
export class Teardown {
  /** Someone asked for the stop. After any other end, the sites must stay up. */
  deliberate = false;

  readonly #steps: (() => unknown)[] = [];

  constructor(private readonly log: Log) {}

  add(step: () => unknown): void {
    this.#steps.push(step);
  }

  async run(): Promise<void> {
    for (let step = this.#steps.pop(); step; step = this.#steps.pop()) {
      try {
        await step();
      } catch (error) {
        this.log.error({ err: error }, 'A part did not stop cleanly');
      }
    }
  }
}
