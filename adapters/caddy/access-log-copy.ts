import { appendFileSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { SECOND } from '../../core/clock.ts';
import { messageOf } from '../../core/errors.ts';
import type { NodeFiles } from '../../core/nodes/files.ts';
import type { LogFollower } from './line-reader.ts';
import { PolledTail } from './polled-tail.ts';

const ROLL_AT = 10 * 1024 * 1024;
/** CrowdSec counts requests as they reach it. An hour's ordinary visits in one burst would look like an attack. */
const ONLY_FRESH = { backlog: 0, longestGap: 15 * SECOND, every: SECOND / 2 };

/** Copies the new lines of a remote Caddy's access log to a file here, where CrowdSec can read them. */
export class AccessLogCopy implements LogFollower {
  readonly #tail: PolledTail;
  #lines: string[] = [];
  #writeProblem: string | undefined;

  constructor(
    files: NodeFiles,
    from: string,
    private readonly to: string,
  ) {
    const onLine = (line: string): void => {
      if (this.#lines.push(line) === 1) queueMicrotask(() => this.#write());
    };
    this.#tail = new PolledTail(files, from, onLine, ONLY_FRESH);
  }

  get problem(): string | undefined {
    return this.#tail.problem ?? this.#writeProblem;
  }

  poll(): Promise<void> {
    return this.#tail.poll();
  }

  close(): Promise<void> {
    return this.#tail.close();
  }

  #write(): void {
    const text = `${this.#lines.splice(0).join('\n')}\n`;
    try {
      const size = statSync(this.to, { throwIfNoEntry: false })?.size;
      if (size === undefined) mkdirSync(dirname(this.to), { recursive: true, mode: 0o700 });
      else if (size > ROLL_AT) renameSync(this.to, `${this.to}.1`);
      appendFileSync(this.to, text, { mode: 0o600 });
      this.#writeProblem = undefined;
    } catch (error) {
      this.#writeProblem = messageOf(error);
    }
  }
}
