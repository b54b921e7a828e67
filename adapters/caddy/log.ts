import { resolve } from 'node:path';
import { SECOND } from '../../core/clock.ts';
import type { Jobs } from '../../core/jobs.ts';
import type { PartStatus } from '../../core/status.ts';
import { type LogLine, parseLine } from './log-lines.ts';
import { Tail } from './tail.ts';

/** The file that Caddy is told to write for Gatehouse. It starts with some of the past. */
export class CaddyLog {
  readonly path: string;
  readonly #tail: Tail;
  readonly #listeners: ((line: LogLine) => void)[] = [];

  constructor(directory: string) {
    this.path = resolve(directory, 'gatehouse.log');
    this.#tail = new Tail(this.path, (text) => {
      const line = parseLine(text);
      if (line) for (const listener of this.#listeners) listener(line);
    });
  }

  /** Hears each line that `read` makes something of. */
  follow<Event>(read: (line: LogLine) => Event | undefined, listener: (event: Event) => void): void {
    this.#listeners.push((line) => {
      const event = read(line);
      if (event) listener(event);
    });
  }

  start(jobs: Jobs): void {
    void jobs.every(SECOND, "read Caddy's log", () => this.#tail.poll());
  }

  stop(): Promise<void> {
    return this.#tail.close();
  }

  status(): PartStatus[] {
    const { problem } = this.#tail;
    return problem
      ? [{ name: "Caddy's log cannot be read", state: 'limited', detail: `${problem}. Run both as the same user.` }]
      : [];
  }
}
