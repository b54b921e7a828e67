import type { OpenFile } from '../../core/nodes/files.ts';

const CHUNK = 256 * 1024;
const MAX_LINE_LENGTH = 1024 * 1024;
const NEWLINE = 0x0a;

/** Follows one log file. */
export interface LogFollower {
  /** Why the file cannot be read, when it cannot. */
  readonly problem: string | undefined;
  /** Reads what is new. After the first call, it also does so by itself. */
  poll(): Promise<void>;
  close(): Promise<void>;
}

/** Keeps the place in a growing file, and hands on each whole line once. */
export class LineReader {
  stopped = false;

  readonly #buffer = Buffer.alloc(CHUNK);
  #offset = 0;
  /** The last bytes read. If they are no longer there, the file was truncated, even if it has grown back since. */
  #lastRead = Buffer.alloc(0);
  #partial = Buffer.alloc(0);

  constructor(private readonly onLine: (line: string) => void) {}

  /** Reads to the end. False if the file does not go on from where the last read ended. */
  async readOn(file: Pick<OpenFile, 'read'>): Promise<boolean> {
    while (!this.stopped) {
      const overlap = this.#lastRead.length;
      const read = this.#buffer.subarray(0, await file.read(this.#buffer, this.#offset - overlap));
      if (!read.subarray(0, overlap).equals(this.#lastRead)) return false;
      if (read.length === overlap) break;
      this.#offset += read.length - overlap;
      this.#lastRead = Buffer.from(read.subarray(-1024));
      this.#split(read.subarray(overlap));
    }
    return true;
  }

  /** Reads to the end, and from the start if the file is another one now. */
  async drain(file: Pick<OpenFile, 'read'>): Promise<void> {
    while (!(await this.readOn(file))) this.restartAt(0);
  }

  /** `before` is what the file holds just before that place, if that is known. */
  restartAt(offset: number, before = Buffer.alloc(0)): void {
    this.#offset = offset;
    this.#lastRead = before;
    this.#partial = Buffer.alloc(0);
  }

  #split(bytes: Buffer): void {
    const all = Buffer.concat([this.#partial, bytes]);
    const end = all.lastIndexOf(NEWLINE) + 1;
    this.#partial = all.length - end > MAX_LINE_LENGTH ? Buffer.alloc(0) : all.subarray(end);
    // A writer that kept its place in a truncated file leaves a run of zero bytes before its next line.
    for (const line of all.toString('utf8', 0, end).replaceAll('\0', '').split('\n')) if (line) this.onLine(line);
  }
}
