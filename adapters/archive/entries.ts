import { posix } from 'node:path';
import type { ARCHIVE_LIMITS } from '../../core/backup/archive.ts';
import { Refusal } from '../../core/errors.ts';
import { byteSize, count, quoted } from '../../core/text/format.ts';

export type ArchiveLimits = typeof ARCHIVE_LIMITS;

/** What macOS adds when someone unpacks an archive and packs it again. */
const MACOS_METADATA = /(^|\/)(\._[^/]*|\.DS_Store)$|(^|\/)__MACOSX\//;

export function refuseArchive(reason: string): never {
  throw new Refusal('conflict', `The archive cannot be used: ${reason}.`);
}

export function tooLarge({ bytes }: ArchiveLimits): string {
  return `The archive unpacks to more than the limit of ${byteSize(bytes)}.`;
}

/** Holds the entries of one archive to its limits, and to plain files inside it. */
export class EntryChecker {
  readonly #names = new Set<string>();
  #entries = 0;
  #bytes = 0;

  constructor(private readonly limits: ArchiveLimits) {}

  /** The entry's path inside the archive, or nothing for one that does not matter. */
  admit({ path, size, kind }: { path: string; size: number; kind: 'file' | 'folder' | 'other' }): string | undefined {
    this.#bytes += size;
    if (this.#bytes > this.limits.bytes) throw new Refusal('too-large', tooLarge(this.limits));
    if (++this.#entries > this.limits.entries)
      throw new Refusal('too-large', `The archive has more than ${count(this.limits.entries, 'entry', 'entries')}.`);
    if (posix.isAbsolute(path) || path.split(/[\\/]/).includes('..'))
      refuseArchive(`${quoted(path)} points outside it`);
    if (kind === 'other') refuseArchive(`${quoted(path)} is a link or a special file`);
    if (kind === 'folder' || MACOS_METADATA.test(path)) return undefined;
    const name = posix.normalize(path);
    if (this.#names.has(name)) refuseArchive(`it holds ${quoted(name)} twice`);
    this.#names.add(name);
    return name;
  }
}
