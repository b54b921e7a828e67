import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { ARCHIVE_LIMITS } from '../../core/backup/archive.ts';
import { codeOf } from '../../core/errors.ts';
import type { NodeFiles } from '../../core/nodes/files.ts';
import type { CaddyStorage } from '../../core/nodes/storage.ts';
import { MIB, quoted, shortList } from '../../core/text/format.ts';
import { isBackedUp, LOCAL_ROOT, MARKER, REPLACED, STAGING } from './caddy-storage.ts';
import { filesToRestore } from './files-to-restore.ts';
import { forEachSettled, parentFolders, StorageMoves } from './storage-moves.ts';

/** Far more than a node with 10,000 certificates has, and little enough that one node cannot fill this machine's disk. */
const LIMITS = { bytes: 256 * MIB, fileBytes: 4 * MIB, entries: ARCHIVE_LIMITS.entries / 2 };

export interface RemoteStorageOptions {
  node: string;
  files: NodeFiles;
  /** Resolves to the directory on that machine, or rejects with why there is none. */
  locate(): Promise<string>;
  /** The root certificate of that Caddy's own CA, if it can be asked. */
  localRoot(): Promise<string | undefined>;
  /** A directory on this machine. */
  scratch: string;
}

/** The storage of a Caddy on another machine. */
export class RemoteStorage implements CaddyStorage {
  constructor(private readonly options: RemoteStorageOptions) {}

  async writeMarker(marker: string): Promise<void> {
    await this.options.files.replace(posix.join(await this.options.locate(), MARKER), marker, 0o644);
  }

  async readMarker(): Promise<string> {
    return (await this.options.files.read(posix.join(await this.options.locate(), MARKER))).toString();
  }

  async copyTo(directory: string): Promise<string[]> {
    const root = await this.options.locate();
    try {
      const leftOut = await this.#download(root, directory);
      const problems = [...leftOut].map(([path, why]) => `${posix.join(root, path)} (${why})`);
      if (problems.length === 0 && !(await this.#isInUse(root, directory)))
        problems.push(`the CA that Caddy uses, which is not in ${root}`);
      return problems;
    } catch (error) {
      await rm(directory, { recursive: true, force: true });
      throw error;
    }
  }

  async install(from: string): Promise<number> {
    const { files, scratch } = this.options;
    const root = await this.options.locate();
    await mkdir(scratch, { recursive: true, mode: 0o700 });
    const copy = await mkdtemp(join(scratch, 'storage-'));
    try {
      const owner = await this.#prepare(root);
      const leftOut = await this.#download(root, copy);
      const paths = await filesToRestore(from, copy);
      const moves = paths.map((path) => ({ path, replaces: existsSync(join(copy, path)) }));
      if (moves.length === 0) return 0;
      // A link could lead out of the storage, and what cannot be read cannot be judged.
      const folders = parentFolders(moves);
      const inTheWay = ['', ...folders, ...paths].filter((path) => leftOut.has(path));
      if (inTheWay.length > 0)
        throw new Error(
          `${shortList(inTheWay.map((path) => `${posix.join(root, path)} (${leftOut.get(path)})`))} is in the way`,
        );

      const storage = this.#movesIn(root);
      await storage.begin(moves);
      for (const folder of folders.filter((folder) => !existsSync(join(copy, folder)))) {
        await files.makeDirectory(posix.join(root, folder), 0o700);
        await this.#giveTo(owner, posix.join(root, folder));
      }
      await storage.apply(moves, async (path, target) => {
        await files.replace(target, await readFile(join(from, path)), 0o600);
        await this.#giveTo(owner, target);
      });
      return moves.length;
    } finally {
      await rm(copy, { recursive: true, force: true });
    }
  }

  async keep(): Promise<void> {
    await this.#movesIn(await this.options.locate()).keep();
  }

  async rollBack(): Promise<void> {
    await this.#movesIn(await this.options.locate()).rollBack();
  }

  /** Nodes may share the storage, so each keeps its own list. */
  #movesIn(root: string): StorageMoves {
    return new StorageMoves(this.options.files, root, posix.join(root, `${STAGING}-${this.options.node}`));
  }

  /** Makes the directory if it is gone. Resolves to its owner, who is taken to be Caddy's user. */
  async #prepare(directory: string): Promise<number> {
    const found = await this.options.files.stat(directory);
    if (found) return found.owner;
    const owner = await this.#prepare(posix.dirname(directory));
    await this.options.files.makeDirectory(directory, 0o700);
    await this.#giveTo(owner, directory);
    return owner;
  }

  /** Another user's files would be closed to Caddy. Only root may give them away, so for others this fails. */
  async #giveTo(owner: number, path: string): Promise<void> {
    const found = await this.options.files.stat(path);
    if (found?.owner !== owner) await this.options.files.setOwner(path, owner);
  }

  /** For a Caddy in a container, the same path outside may be another's. After a restore it has the old CA until its next load. */
  async #isInUse(root: string, copy: string): Promise<boolean> {
    const used = await this.options.localRoot();
    const stored = await readFile(join(copy, LOCAL_ROOT), 'utf8').catch(() => '');
    if (used === undefined || used.trim() === stored.trim()) return true;
    return stored !== '' && (await this.options.files.stat(posix.join(root, REPLACED))) !== undefined;
  }

  /** Resolves to why each path that is left out is. It goes level by level, since each call costs a round trip. */
  async #download(root: string, into: string): Promise<Map<string, string>> {
    const { files } = this.options;
    const leftOut = new Map<string, string>();
    let [entries, bytes] = [0, 0];
    const leaveOut = (path: string) => (error: unknown) => {
      const code = codeOf(error);
      if (!code) throw error;
      // Caddy deletes files while it runs, so one that has vanished is not an error.
      if (code !== 'ENOENT' || path === '') leftOut.set(path, code);
      return undefined;
    };
    const copyFile = async (path: string): Promise<void> => {
      const size = (await files.stat(posix.join(root, path)).catch(leaveOut(path)))?.size;
      if (size === undefined) return;
      if (size > LIMITS.fileBytes) return void leftOut.set(path, 'too large');
      bytes += size;
      if (bytes > LIMITS.bytes) throw new Error(`its storage, ${root}, is too large`);
      const content = await files.read(posix.join(root, path)).catch(leaveOut(path));
      if (content) await writeFile(join(into, path), content, { mode: 0o600 });
    };
    for (let folders = ['']; folders.length > 0; ) {
      const found = { directory: [] as string[], file: [] as string[] };
      await forEachSettled(folders, async (folder) => {
        await mkdir(join(into, folder), { recursive: true, mode: 0o700 });
        for (const { name, kind } of (await files.list(posix.join(root, folder)).catch(leaveOut(folder))) ?? []) {
          if (++entries > LIMITS.entries) throw new Error(`its storage, ${root}, has too many files`);
          if (!isBackedUp(name)) continue;
          // The names come from another machine, and become paths on this one.
          if (/^\.{0,2}$|[/\\\0]/.test(name)) leftOut.set(`${folder}/${quoted(name)}`, 'not a usable name');
          else if (kind === 'other') leftOut.set(posix.join(folder, name), 'not a plain file');
          else found[kind].push(posix.join(folder, name));
        }
      });
      await forEachSettled(found.file, copyFile);
      folders = found.directory;
    }
    return leftOut;
  }
}
