import { createHash } from 'node:crypto';
import { closeSync, createReadStream, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PassThrough, type Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { Parser, type ReadEntry } from 'tar';
import { ARCHIVE_LIMITS } from '../../core/backup/archive.ts';
import { codeOf, messageOf } from '../../core/errors.ts';
import { limitBytes } from '../../core/streams.ts';
import { quoted } from '../../core/text/format.ts';
import { type ArchiveLimits, EntryChecker, refuseArchive, tooLarge } from './entries.ts';
import { fileStartsWith } from './files.ts';

export const GZIP = Buffer.from([0x1f, 0x8b]);

/** Reads a whole archive, writes the files that are wanted into a directory, and resolves to every file's SHA-256. */
export async function unpack(
  path: string,
  into: string,
  wanted: (name: string) => boolean,
  limits = ARCHIVE_LIMITS,
): Promise<Map<string, string>> {
  const checksums = new Map<string, string>();
  let openFile: number | undefined;
  const closeFile = (): void => {
    if (openFile !== undefined) closeSync(openFile);
    openFile = undefined;
  };

  function onFile(name: string, entry: ReadEntry): void {
    if (wanted(name)) {
      mkdirSync(dirname(join(into, name)), { recursive: true, mode: 0o700 });
      openFile = openSync(join(into, name), 'wx', 0o600);
    }
    const hash = createHash('sha256');
    entry.on('end', () => {
      closeFile();
      checksums.set(name, hash.digest('hex'));
    });
    // Written as it is parsed, so that no more than one chunk is ever held.
    entry.on('data', (chunk: Buffer) => {
      hash.update(chunk);
      if (openFile !== undefined) writeFileSync(openFile, chunk);
    });
  }

  try {
    // Some browsers unzip a download and leave the plain tar.
    const gzipped = await fileStartsWith(path, GZIP);
    await readTar(createReadStream(path), gzipped, limits, onFile);
    return checksums;
  } catch (error) {
    if (/^(EEXIST|ENOTDIR|EISDIR|ENAMETOOLONG)$/.test(codeOf(error) ?? ''))
      refuseArchive('its file names clash or are too long');
    throw error;
  } finally {
    closeFile();
  }
}

/** Hands each file that may be unpacked to `onFile`, which must read it. */
export async function readTar(
  source: Readable,
  gzipped: boolean,
  limits: ArchiveLimits,
  onFile: (name: string, entry: ReadEntry) => void,
): Promise<void> {
  const checker = new EntryChecker(limits);
  const onReadEntry = (entry: ReadEntry): void => {
    const { path, size, type } = entry;
    const kind = type === 'Directory' ? 'folder' : type === 'File' || type === 'OldFile' ? 'file' : 'other';
    const name = checker.admit({ path, size, kind });
    if (name === undefined) entry.resume();
    else onFile(name, entry);
  };
  const parser = new Parser({ strict: true, onReadEntry, brotli: false, zstd: false });
  parser.on('ignoredEntry', (entry: ReadEntry) => refuseArchive(`${quoted(entry.path)} is not a plain file`));
  const attempt = (step: () => void, done: (error?: Error) => void): void => {
    try {
      step();
    } catch (error) {
      done(error as Error);
      return;
    }
    done();
  };
  const sink = new Writable({
    write: (chunk: Buffer, _encoding, done) => attempt(() => parser.write(chunk), done),
    final: (done) => attempt(() => parser.end(), done),
  });
  const inflate = gzipped ? createGunzip({ chunkSize: 64 * 1024 }) : new PassThrough();
  try {
    await pipeline(source, inflate, limitBytes(limits.bytes + limits.entries * 2048, tooLarge(limits)), sink);
  } catch (error) {
    if (/^(Z_|TAR_)/.test(codeOf(error) ?? ''))
      refuseArchive(`it is cut short, damaged or not a .tar.gz (${messageOf(error)})`);
    throw error;
  }
}
