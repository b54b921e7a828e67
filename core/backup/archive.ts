import { z } from 'zod';
import type { State } from '../model/state.ts';
import { GIB } from '../text/format.ts';

export const FORMAT_VERSION = 1;
export const ARCHIVE_LIMITS = { bytes: 2 * GIB, entries: 200_000 };

/** `safety` is taken before a restore, and `upgrade` before a new version first opens the database. */
const BACKUP_KINDS = ['manual', 'scheduled', 'safety', 'upgrade'] as const;

export type BackupKind = (typeof BACKUP_KINDS)[number];

/** The folder of an archive that has the local node's storage. */
export const CADDY_FOLDER = 'caddy';
/** Has a folder for each other storage, named after a node that uses it. */
export const NODES_FOLDER = 'nodes';

/** Where an archive has a remote node's storage. With a `reason`, some or all of it is missing. */
const nodeCopySchema = z.object({
  node: z.string(),
  folder: z
    .string()
    .regex(/^(caddy|nodes\/[\w-]+)$/)
    .optional(),
  reason: z.string().optional(),
  away: z.boolean().optional(),
});

export type NodeCopy = z.output<typeof nodeCopySchema>;

/** Fetches the remote nodes' storages into a directory, each under the name of its folder in the archive. */
export type CopyNodes = (into: string) => Promise<NodeCopy[]>;

/** A node whose certificates are not in an archive, or not all of them. */
export interface LackingNode {
  node: string;
  reason: string;
  /** It could not be reached, as opposed to being set up so. */
  away: boolean;
}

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
  /** Absent if no remote node was asked. */
  nodes: z.array(nodeCopySchema).optional(),
  /** The SHA-256 of every other file in the archive, by path. */
  files: z.record(z.string(), z.string()),
});

export type ArchiveMetadata = z.output<typeof metadataSchema>;

/** An archive that has been read through, and found undamaged. */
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
  /** Has the archive's folders. Their files are there only if they were asked for. */
  directory: string;
  caddyDirectory: string;
}

/** The folder that has each remote node's storage, by the node's name. */
export function nodeFolders({ metadata, state }: VerifiedArchive): Map<string, string> {
  const copies = (metadata.nodes ?? []).filter(({ node }) => state.node.has(node));
  return new Map(copies.flatMap(({ node, folder }) => (folder ? [[node, folder]] : [])));
}

/** A backup that is taken before an upgrade has no copies, as no node is connected yet. */
export function lackingNodes({ metadata, state }: VerifiedArchive): LackingNode[] {
  return [...state.node.keys()].sort().flatMap((node) => {
    const copy = metadata.nodes?.find((one) => one.node === node);
    const reason = copy ? copy.reason : 'it was not connected yet';
    return reason ? { node, reason, away: copy?.away ?? false } : [];
  });
}

/** Files out of an archive, kept on this machine until their nodes have them. */
export interface KeptFiles {
  /** Resolves to the path of each node's files, once they are on disk. */
  add(archive: UnpackedArchive): Promise<Record<string, string>>;
  /** Where that is on this machine. Throws if it is gone. */
  pathOf(path: string): string;
  removeAllBut(paths: readonly string[]): Promise<void>;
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
    copyNodes?: CopyNodes,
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
  /**
   * The names of all its files in each folder that the local storage lacks, in whole or in part, or has otherwise, and of
   * all that are for remote nodes.
   */
  differingCaddyFiles(archive: VerifiedArchive): Promise<Set<string>>;
  /** Resolves to an encrypted copy that stays for a few days. */
  encrypt(name: string): Promise<{ name: string; path: string; size: number }>;
  remove(name: string): Promise<void>;
}
