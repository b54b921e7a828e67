import { type FSWatcher, watch } from 'node:fs';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { codeOf, messageOf } from '../../core/errors.ts';
import { LineReader, type LogFollower } from './line-reader.ts';

/** Past this many changes since the last poll, each is followed by a pause, or every request would wake the process. */
const BUSY = { changes: 20, lines: 5, pause: 100 };

/** Follows a log file by its name, across rotation, truncation and half-written lines. */
export class Tail implements LogFollower {
  problem: string | undefined;

  readonly #reader: LineReader;
  #file: { handle: FileHandle; inode: number } | undefined;
  #firstRead = true;
  #watched: { watcher: FSWatcher; inode: number | undefined } | undefined;
  #changes = 0;
  #lines = 0;
  #pause: NodeJS.Timeout | undefined;
  #reading: Promise<void> | undefined;
  #again = false;

  constructor(
    private readonly path: string,
    onLine: (line: string) => void,
    /** The first read starts this far before the end of the file. */
    private readonly backlog = 0,
  ) {
    this.#reader = new LineReader((line) => {
      this.#lines++;
      onLine(line);
    });
  }

  /** Reads what is new. The system's change events do so too, but not every file system has those. */
  poll(): Promise<void> {
    this.#changes = 0;
    return this.#read();
  }

  async close(): Promise<void> {
    this.#reader.stopped = true;
    await this.#reading;
    clearTimeout(this.#pause);
    this.#stopWatching();
    await this.#file?.handle.close();
  }

  #read(): Promise<void> {
    this.#again = true;
    this.#reading ??= this.#catchUp().finally(() => {
      this.#reading = undefined;
    });
    return this.#reading;
  }

  async #catchUp(): Promise<void> {
    while (this.#again && !this.#reader.stopped) {
      this.#again = false;
      try {
        await this.#readNew();
        this.problem = undefined;
      } catch (error) {
        this.problem = codeOf(error) === 'ENOENT' ? undefined : messageOf(error);
      }
      this.#firstRead = false;
    }
  }

  async #readNew(): Promise<void> {
    const current = await stat(this.path).catch(() => undefined);
    if (!this.#pause) this.#watch(current?.ino);
    // A rotated file is read to its end before its successor is opened.
    if (this.#file) await this.#drain(this.#file.handle);
    if (this.#file && current?.ino === this.#file.inode) return;
    const handle = await open(this.path);
    const { ino: inode, size } = await handle.stat();
    const rotated = inode !== this.#file?.inode;
    await this.#file?.handle.close();
    this.#file = { handle, inode };
    if (rotated) this.#reader.restartAt(this.#firstRead ? Math.max(0, size - this.backlog) : 0);
    await this.#drain(handle);
  }

  /** Watches the file, so that a busy one beside it wakes nobody. While there is none, it watches the directory. */
  #watch(inode: number | undefined): void {
    if (this.#watched && this.#watched.inode === inode) return;
    this.#stopWatching();
    try {
      const watcher = watch(inode === undefined ? dirname(this.path) : this.path, (_event, name) => {
        if (++this.#changes > BUSY.changes) this.#pauseWatching();
        if (!name || name === basename(this.path)) void this.#read();
      });
      this.#watched = { watcher: watcher.on('error', () => undefined), inode };
      // The file may have been made or rotated just before.
      this.#again = true;
    } catch {
      // No directory yet, or no watches left: polling still works.
    }
  }

  #stopWatching(): void {
    this.#watched?.watcher.close();
    this.#watched = undefined;
  }

  #pauseWatching(): void {
    this.#stopWatching();
    this.#lines = 0;
    this.#pause = setTimeout(() => void this.#endPause(), BUSY.pause);
  }

  /** While each pause brings many lines, another follows. */
  async #endPause(): Promise<void> {
    await this.#read();
    if (this.#reader.stopped) return;
    if (this.#lines > BUSY.lines) return this.#pauseWatching();
    this.#pause = undefined;
    await this.#read();
  }

  #drain(handle: FileHandle): Promise<void> {
    return this.#reader.drain({
      read: async (buffer, position) => (await handle.read(buffer, 0, buffer.length, position)).bytesRead,
    });
  }
}
