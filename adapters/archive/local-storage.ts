import { lstatSync } from 'node:fs';
import { chown, copyFile, mkdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { NodeFiles } from '../../core/nodes/files.ts';
import type { CaddyStorage } from '../../core/nodes/storage.ts';
import { mapInSlices } from '../../core/slices.ts';
import { MARKER, STAGING } from './caddy-storage.ts';
import { syncToDisk } from './files.ts';
import { filesToRestore } from './files-to-restore.ts';
import { forEachSettled, parentFolders, StorageMoves } from './storage-moves.ts';

/** The storage of the Caddy on this machine. */
export class LocalStorage implements CaddyStorage {
  readonly #moves: StorageMoves;

  constructor(
    private readonly root: string,
    private readonly files: NodeFiles,
  ) {
    this.#moves = new StorageMoves(files, root, join(root, STAGING));
  }

  writeMarker(marker: string): Promise<void> {
    return this.files.replace(join(this.root, MARKER), marker, 0o644);
  }

  async readMarker(): Promise<string> {
    return (await this.files.read(join(this.root, MARKER))).toString();
  }

  async install(from: string): Promise<number> {
    const moves = await mapInSlices(await filesToRestore(from, this.root), (path) => ({
      path,
      replaces: lstatSync(join(this.root, path), { throwIfNoEntry: false }) !== undefined,
    }));
    if (moves.length === 0) return 0;
    await this.#moves.begin(moves);
    await syncToDisk(join(this.root, STAGING));

    // Root's files would be closed to a Caddy that runs as a user of its own.
    const { uid, gid } = await stat(this.root);
    const chownToCaddy = process.getuid?.() === 0 && uid !== 0 ? (path: string) => chown(path, uid, gid) : undefined;
    for (const folder of parentFolders(moves)) {
      if (await mkdir(join(this.root, folder), { recursive: true, mode: 0o700 }))
        await chownToCaddy?.(join(this.root, folder));
    }
    await this.#moves.apply(moves, async (path, target) => {
      await copyFile(join(from, path), target);
      await chownToCaddy?.(target);
    });
    // They must be on disk before the database records the restore.
    await forEachSettled(moves, ({ path }) => syncToDisk(join(this.root, path)));
    return moves.length;
  }

  keep(): Promise<void> {
    return this.#moves.keep();
  }

  rollBack(): Promise<void> {
    return this.#moves.rollBack();
  }
}
