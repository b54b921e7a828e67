import { z } from 'zod';
import type { State } from '../model/state.ts';
import { GIB } from '../text/format.ts';

export const FORMAT_VERSION = 1;
export const ARCHIVE_LIMITS = { bytes: 2 * GIB, entries: 200_000 };

/** `safety` is taken before a restore, and `upgrade` before a new version first opens the database. */
const BACKUP_KINDS = ['manual', 'scheduled', 'safety', 'upgrade'] as const;

export type BackupKind = (typeof BACKUP_KINDS)[number];

/** `metadata.json`. */
export const metadataSchema = z.object({
  format_version: z.int(),
  version: z.string(),
  commit: z.string(),
  built_at: z.string().optional(),
  schema_version: z.int(),
  created_at: z.iso.datetime(),
  kind: z.string(),
  note: z.string(),
  caddy_files: z.int(),
  master_key_fingerprint: z.string(),
  /** The SHA-256 of every other file in the archive, by path. */
  files: z.record(z.string(), z.string()),
});

export type ArchiveMetadata = z.output<typeof metadataSchema>;

/** An archive that has been read through, and found whole. */
export interface VerifiedArchive {
  metadata: ArchiveMetadata;
  /** The SHA-256 of the file itself. */
  checksum: string;
  size: number;
  /** Migrated, if it was older. */
  state: State;
  certificates: number;
}

export interface UnpackedArchive extends VerifiedArchive {
  database: string;
  /** Its files are there only if they were asked for. */
  caddyDirectory: string;
}

export interface ArchiveFile {
  name: string;
  size: number;
  modifiedAt: number;
}

/** The backups folder, and the reading and writing of archives. */
export interface Archives {
  list(): ArchiveFile[];
  pathOf(name: string): string;
  /** It appears under its name only once it is synced and has been read back. */
  write(
    name: string,
    about: Pick<ArchiveMetadata, 'kind' | 'note' | 'created_at'>,
  ): Promise<VerifiedArchive & { unreadable: string[] }>;
  /**
   * Throws a `Refusal` that says what is wrong with it. It unpacks all of Caddy's files, none or those named, and they
   * are gone once `use` has finished.
   */
  open<Result>(
    path: string,
    withCaddyFiles: boolean | ReadonlySet<string>,
    use: (archive: UnpackedArchive) => Result | Promise<Result>,
  ): Promise<Result>;
  /** Whether the file at this path is, byte for byte, the one that was verified. */
  isUnchanged(path: string, verified: VerifiedArchive): Promise<boolean>;
  /** The names of all its files in each folder that Caddy's storage lacks, in whole or in part, or has otherwise. */
  differingCaddyFiles(archive: VerifiedArchive): Promise<Set<string>>;
  /** Resolves to an encrypted copy that stays for a few days. */
  encrypt(name: string): Promise<{ name: string; path: string; size: number }>;
  remove(name: string): Promise<void>;
}
