import { readdirSync, statSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import {
  ARCHIVE_LIMITS,
  type ArchiveFile,
  type ArchiveMetadata,
  type Archives,
  CADDY_FOLDER,
  type CopyNodes,
  FORMAT_VERSION,
  nodeFolders,
  type UnpackedArchive,
  type VerifiedArchive,
} from '../../core/backup/archive.ts';
import { distinct } from '../../core/collections.ts';
import { codeOf, Refusal } from '../../core/errors.ts';
import type { State } from '../../core/model/state.ts';
import type { BuildInfo } from '../../core/status.ts';
import { byteSize, MIB } from '../../core/text/format.ts';
import type { Vault } from '../../core/vault.ts';
import { decryptFile, encryptFile, isEncrypted } from './age.ts';
import { differingFromStorage, listStorage } from './caddy-storage.ts';
import { caddyChecksums, checkContents, countCertificates, DATABASE, isOneOf, METADATA } from './contents.ts';
import { checksumOf, fileHasChecksum, syncToDisk } from './files.ts';
import { withLowMemory } from './low-memory.ts';

export interface ArchiveOptions {
  directory: string;
  /** For unpacking. Anything here at start was left by an earlier run. */
  scratch: string;
  outgoing: string;
  caddyStorage: string | undefined;
  hasLocalNode: boolean;
  build: BuildInfo;
  /** Absent only on a new machine that has not been given its key. */
  vault: Vault | undefined;
  /** Writes a copy of the database, and resolves to its schema version. */
  snapshot(to: string): Promise<number>;
  /** Migrates a copy of the database, and reads it. Throws a `Refusal` if that cannot be done. */
  readState(database: string, schemaVersion: number): Promise<State>;
}

const IS_ARCHIVE = /^[^.].*\.(tar|tgz|tar\.gz)(\.age)?$/;
const PARTIAL = '.partial';
const LARGE = { bytes: 16 * MIB, files: 5000 };

export class ArchiveFolder implements Archives {
  constructor(private readonly options: ArchiveOptions) {}

  list(): ArchiveFile[] {
    const { directory } = this.options;
    const names = statSync(directory, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(directory) : [];
    return names.flatMap((name) => {
      const found = IS_ARCHIVE.test(name) ? statSync(this.pathOf(name), { throwIfNoEntry: false }) : undefined;
      return found?.isFile() ? [{ name, size: found.size, modifiedAt: Math.floor(found.mtimeMs) }] : [];
    });
  }

  pathOf(name: string): string {
    return join(this.options.directory, name);
  }

  async write(
    name: string,
    about: Pick<ArchiveMetadata, 'kind' | 'note' | 'created_at'>,
    copyNodes?: CopyNodes,
  ): Promise<VerifiedArchive & { unreadable: string[] }> {
    const { directory } = this.options;
    const partial = this.pathOf(PARTIAL);
    await mkdir(directory, { recursive: true, mode: 0o700 });
    try {
      const unreadable = await this.#inScratch((scratch) => this.#pack(partial, scratch, about, copyNodes));
      const verified = await this.open(partial, false, (archive) => archive);
      await rename(partial, this.pathOf(name));
      await syncToDisk(directory);
      return { ...verified, unreadable };
    } finally {
      await rm(partial, { force: true });
    }
  }

  async open<Result>(
    path: string,
    withCaddyFiles: boolean | ReadonlySet<string>,
    use: (archive: UnpackedArchive) => Result | Promise<Result>,
  ): Promise<Result> {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile())
      throw new Refusal('not-found', `There is no file ${path}.`);
    const { size } = await stat(path);
    if (size > ARCHIVE_LIMITS.bytes)
      throw new Refusal('too-large', `The archive is larger than the limit of ${byteSize(ARCHIVE_LIMITS.bytes)}.`);
    const read = async (scratch: string): Promise<Result> => {
      const plain = (await isEncrypted(path)) ? join(scratch, 'decrypted') : path;
      if (plain !== path) await decryptFile(path, plain, this.options.vault?.passphrase);
      const into = join(scratch, 'files');
      const wanted = withCaddyFiles === true ? () => true : isOneOf([METADATA, DATABASE, ...(withCaddyFiles || [])]);
      const { unpack } = await import('./unpack.ts');
      const { metadata, root } = await checkContents(into, await unpack(plain, into, wanted));
      const database = join(root, DATABASE);
      const state = await this.options.readState(database, metadata.schema_version);
      const checksum = await checksumOf(path);
      return use({
        metadata,
        checksum,
        size,
        state,
        database,
        certificates: countCertificates(metadata),
        directory: root,
        caddyDirectory: join(root, CADDY_FOLDER),
      });
    };
    return withLowMemory(size > LARGE.bytes, () => this.#inScratch(read));
  }

  isUnchanged(path: string, { checksum }: VerifiedArchive): Promise<boolean> {
    return fileHasChecksum(path, checksum);
  }

  async differingCaddyFiles(archive: VerifiedArchive): Promise<Set<string>> {
    const [{ caddyStorage }, { metadata }] = [this.options, archive];
    const local = caddyStorage ? await differingFromStorage(caddyChecksums(metadata), caddyStorage) : [];
    const remote = distinct(nodeFolders(archive).values()).flatMap((folder) =>
      [...caddyChecksums(metadata, folder).keys()].map((path) => `${folder}/${path}`),
    );
    return new Set([...local.map((path) => `${CADDY_FOLDER}/${path}`), ...remote]);
  }

  async encrypt(name: string): Promise<{ name: string; path: string; size: number }> {
    const { outgoing, vault } = this.options;
    const original = this.pathOf(name);
    if (await isEncrypted(original)) return { name, path: original, size: (await stat(original)).size };
    if (!vault) throw new Refusal('unavailable', 'There is no master key to encrypt with.');
    const path = join(outgoing, `${name}.age`);
    await mkdir(outgoing, { recursive: true, mode: 0o700 });
    // An earlier copy may be on its way to a chat, so it is replaced and not overwritten.
    await this.#inScratch(async (scratch) => {
      await encryptFile(original, join(scratch, 'copy'), vault.passphrase);
      await rename(join(scratch, 'copy'), path);
    });
    return { name: `${name}.age`, path, size: (await stat(path)).size };
  }

  remove(name: string): Promise<void> {
    return rm(this.pathOf(name), { force: true });
  }

  /** Resolves to the files of Caddy's that had to be left out. */
  async #pack(
    path: string,
    scratch: string,
    about: Pick<ArchiveMetadata, 'kind' | 'note' | 'created_at'>,
    copyNodes: CopyNodes | undefined,
  ): Promise<string[]> {
    const { caddyStorage, hasLocalNode, build, vault, snapshot } = this.options;
    const schemaVersion = await snapshot(join(scratch, DATABASE));
    const nodes = (await copyNodes?.(scratch)) ?? [];
    const { files, unreadable } = caddyStorage
      ? await listStorage(caddyStorage)
      : { files: [], unreadable: hasLocalNode ? ["Caddy's certificates (CADDY_DATA_DIR is not set)"] : [] };
    const { Packer } = await import('./pack.ts');
    const packer = new Packer(path, new Date(about.created_at));
    try {
      await packer.addFile(DATABASE, join(scratch, DATABASE));
      await withLowMemory(files.length > LARGE.files, async () => {
        for (const file of files) {
          const error = await packer.addFile(`${CADDY_FOLDER}/${file}`, join(caddyStorage ?? '', file));
          // Caddy deletes files while it runs, so one that has vanished is not an error.
          if (error && codeOf(error) !== 'ENOENT') unreadable.push(`${file} (${codeOf(error)})`);
        }
      });
      for (const folder of distinct(nodes.flatMap(({ folder }) => (folder && folder !== CADDY_FOLDER ? folder : [])))) {
        for (const file of (await listStorage(join(scratch, folder))).files) {
          const error = await packer.addFile(`${folder}/${file}`, join(scratch, folder, file));
          if (error) throw error;
        }
      }
      const metadata: ArchiveMetadata = {
        format_version: FORMAT_VERSION,
        version: build.version,
        commit: build.commit,
        built_at: build.builtAt,
        schema_version: schemaVersion,
        ...about,
        caddy_files: Object.keys(packer.checksums).length - 1,
        master_key_fingerprint: vault?.fingerprint ?? '',
        nodes: nodes.length > 0 ? nodes : undefined,
        files: packer.checksums,
      };
      await packer.addBytes(METADATA, Buffer.from(`${JSON.stringify(metadata, null, 2)}\n`));
      await packer.finish();
      return unreadable;
    } catch (error) {
      packer.abort();
      throw error;
    }
  }

  async #inScratch<Result>(work: (directory: string) => Promise<Result>): Promise<Result> {
    await mkdir(this.options.scratch, { recursive: true, mode: 0o700 });
    const directory = await mkdtemp(join(this.options.scratch, 'archive-'));
    return work(directory).finally(() => rm(directory, { recursive: true, force: true }));
  }
}
