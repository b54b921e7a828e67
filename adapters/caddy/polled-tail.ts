import { posix } from 'node:path';
import { codeOf, messageOf } from '../../core/errors.ts';
import type { NodeFiles, OpenFile } from '../../core/nodes/files.ts';
import { NodeUnreachable } from '../../core/nodes/remote.ts';
import { LineReader, type LogFollower } from './line-reader.ts';

export interface PolledTailOptions {
  /** The first read starts this far before the end of the file. */
  backlog: number;
  every: number;
  /** After a longer time without a read, what was written meanwhile is skipped. */
  longestGap?: number;
}

/**
 * Follows a log file on a machine that sends no change events and names no inodes. It knows the file by the last bytes
 * that it read, and holds nothing open, so a lost link costs no line. While nothing is written, a poll is one request.
 */
export class PolledTail implements LogFollower {
  problem: string | undefined;

  readonly #reader: LineReader;
  /** The size and time that the file had before the last read. */
  #seen: string | undefined;
  #lastSuccess: number | undefined;
  #reading: Promise<void> = Promise.resolve();
  #next: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly files: NodeFiles,
    private readonly path: string,
    onLine: (line: string) => void,
    private readonly options: PolledTailOptions,
  ) {
    this.#reader = new LineReader(onLine);
  }

  /** A read that is under way may have passed the end already, so its callers share the one after it. */
  poll(): Promise<void> {
    this.#next ??= this.#reading.then(() => {
      this.#next = undefined;
      this.#reading = this.#read();
      return this.#reading;
    });
    return this.#next;
  }

  async close(): Promise<void> {
    this.#reader.stopped = true;
    clearTimeout(this.#timer);
  }

  async #read(): Promise<void> {
    clearTimeout(this.#timer);
    if (this.#reader.stopped) return;
    try {
      await this.#readNew();
      this.#lastSuccess = performance.now();
      this.problem = undefined;
    } catch (error) {
      // A node that is away is reported as that, and a file that has just been rotated is found by the next poll.
      this.problem = error instanceof NodeUnreachable || codeOf(error) === 'ENOENT' ? undefined : messageOf(error);
    }
    if (!this.#reader.stopped) this.#timer = setTimeout(() => void this.poll(), this.options.every);
  }

  async #readNew(): Promise<void> {
    const found = await this.files.stat(this.path);
    const now = found && `${found.size} ${found.modified}`;
    if (!found || now === this.#seen) return;
    const { backlog, longestGap = Number.POSITIVE_INFINITY } = this.options;
    await this.#withFile(this.path, async (file) => {
      if (this.#lastSuccess === undefined || performance.now() - this.#lastSuccess > longestGap)
        await this.#startAt(file, Math.max(0, found.size - backlog));
      if (await this.#reader.readOn(file)) return;
      await this.#finishRotated();
      this.#reader.restartAt(0);
      await this.#reader.drain(file);
    });
    this.#seen = now;
  }

  async #startAt(file: OpenFile, offset: number): Promise<void> {
    const before = Buffer.alloc(Math.min(offset, 1024));
    if (offset > 0) await file.read(before, offset - before.length);
    this.#reader.restartAt(offset, before);
  }

  /** Caddy renames `name.log` to `name-TIME.log`. Reads the rest of the one that was being read, and all later ones. */
  async #finishRotated(): Promise<void> {
    const { dir, name, ext } = posix.parse(this.path);
    const rotated = (await this.files.list(dir))
      .map((entry) => entry.name)
      .filter((other) => other.startsWith(`${name}-`) && other.endsWith(ext));
    let passed = false;
    for (const other of rotated.sort()) {
      if (passed) this.#reader.restartAt(0);
      if (await this.#withFile(posix.join(dir, other), (file) => this.#reader.readOn(file))) passed = true;
    }
  }

  async #withFile<Result>(path: string, work: (file: OpenFile) => Promise<Result>): Promise<Result> {
    const file = await this.files.open(path);
    return work(file).finally(() => file.close());
  }
}
