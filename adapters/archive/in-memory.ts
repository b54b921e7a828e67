import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { ARCHIVE_LIMITS } from '../../core/backup/archive.ts';
import { messageOf, Refusal } from '../../core/errors.ts';
import { type ArchiveFiles, MAX_IMPORT_SIZE } from '../../core/import/files.ts';
import { quoted } from '../../core/text/format.ts';
import { EntryChecker, refuseArchive } from './entries.ts';

/** Less than a backup may hold, as all of it is kept in memory. */
const LIMITS = { entries: ARCHIVE_LIMITS.entries, bytes: MAX_IMPORT_SIZE };

/** The bits of a Unix mode that give a file's type. */
const [TYPE_BITS, REGULAR_FILE] = [0o170000, 0o100000];

/** The files of a zip, a tar or a tar.gz, none of which is written to disk. Resolves to nothing for any other file. */
export async function filesInArchive(bytes: Buffer): Promise<ArchiveFiles | undefined> {
  if (['PK\x03\x04', 'PK\x05\x06'].includes(bytes.toString('latin1', 0, 4))) return filesInZip(bytes);
  const { GZIP, readTar } = await import('./unpack.ts');
  const gzipped = bytes.subarray(0, GZIP.length).equals(GZIP);
  if (!gzipped && !/^ustar(\0| {2}\0)/.test(bytes.toString('latin1', 257, 265))) return undefined;
  const files = new Map<string, Buffer>();
  await readTar(Readable.from([bytes]), gzipped, LIMITS, (name, entry) => {
    const chunks: Buffer[] = [];
    entry.on('end', () => files.set(name, Buffer.concat(chunks)));
    entry.on('data', (chunk: Buffer) => chunks.push(chunk));
  });
  return files;
}

async function filesInZip(bytes: Buffer): Promise<ArchiveFiles> {
  const { fromBufferPromise } = await import('yauzl');
  const checker = new EntryChecker(LIMITS);
  const files = new Map<string, Buffer>();
  try {
    const zip = await fromBufferPromise(bytes);
    for await (const entry of zip.eachEntry()) {
      const { fileName: path, uncompressedSize: size } = entry;
      const type = (entry.externalFileAttributes >>> 16) & TYPE_BITS || REGULAR_FILE;
      const kind = path.endsWith('/') ? 'folder' : type === REGULAR_FILE ? 'file' : 'other';
      const name = checker.admit({ path, size, kind });
      if (name === undefined) continue;
      if (entry.isEncrypted()) refuseArchive(`${quoted(path)} has a password`);
      // The library stops a file that grows past its stated size.
      files.set(name, await buffer(await zip.openReadStreamPromise(entry)));
    }
    return files;
  } catch (error) {
    if (error instanceof Refusal) throw error;
    const [, outside] = /^(?:invalid relative|absolute) path: (.*)/s.exec(messageOf(error)) ?? [];
    return refuseArchive(outside ? `${quoted(outside)} points outside it` : 'it is cut short or damaged');
  }
}
