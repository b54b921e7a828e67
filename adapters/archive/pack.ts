import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { Header, Pack, ReadEntry } from 'tar';

/** Writes a .tar.gz one file at a time, hashing exactly the bytes that go into it. */
export class Packer {
  readonly checksums: Record<string, string> = {};
  readonly #pack = new Pack({ portable: true });
  readonly #buffer = Buffer.allocUnsafe(256 * 1024);
  readonly #written: Promise<void>;

  constructor(
    path: string,
    private readonly time: Date,
  ) {
    this.#written = pipeline(
      this.#pack,
      createGzip({ level: 3 }),
      createWriteStream(path, { mode: 0o600, flush: true }),
    );
    // A full disk is reported by the next write, or by `finish`.
    this.#written.catch(() => undefined);
  }

  /** Resolves to the error if the file cannot be opened. Any later trouble rejects. */
  async addFile(name: string, path: string): Promise<unknown> {
    let handle: FileHandle;
    try {
      handle = await open(path);
    } catch (error) {
      return error;
    }
    try {
      const { size } = await handle.stat();
      await this.#add(name, size, this.#chunks(handle, size, name));
    } finally {
      await handle.close();
    }
    return undefined;
  }

  addBytes(name: string, bytes: Buffer): Promise<void> {
    return this.#add(name, bytes.length, [bytes]);
  }

  /** Resolves once the file is synced. */
  finish(): Promise<void> {
    this.#pack.end();
    return this.#written;
  }

  abandon(): void {
    this.#pack.destroy();
  }

  async *#chunks(handle: FileHandle, size: number, name: string): AsyncGenerator<Buffer> {
    for (let position = 0; position < size; ) {
      const { bytesRead } = await handle.read(
        this.#buffer,
        0,
        Math.min(this.#buffer.length, size - position),
        position,
      );
      if (bytesRead === 0) throw new Error(`${name} shrank while it was being read`);
      position += bytesRead;
      yield Buffer.from(this.#buffer.subarray(0, bytesRead));
    }
  }

  async #add(name: string, size: number, chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<void> {
    const entry = new ReadEntry(new Header({ path: name, type: 'File', size, mode: 0o600, mtime: this.time }));
    const hash = createHash('sha256');
    this.#pack.add(entry);
    for await (const chunk of chunks) {
      hash.update(chunk);
      if (!entry.write(chunk)) await Promise.race([once(entry, 'drain'), this.#written]);
    }
    entry.end();
    this.checksums[name] = hash.digest('hex');
  }
}
