import { existsSync } from 'node:fs';
import { copyFile, mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { type KeptFiles, nodeFolders, type UnpackedArchive } from '../../core/backup/archive.ts';
import { distinct } from '../../core/collections.ts';
import { ignoreMissing } from '../../core/errors.ts';
import { listStorage } from './caddy-storage.ts';
import { syncToDisk } from './files.ts';
import { forEachSettled } from './storage-moves.ts';

/** Each restore has a folder of its own in the directory, so one that fails spoils nothing of the one before. */
export function keptFilesIn(directory: string): KeptFiles {
  async function add(archive: UnpackedArchive): Promise<Record<string, string>> {
    const folders = [...nodeFolders(archive)].filter(([, folder]) => existsSync(join(archive.directory, folder)));
    if (folders.length === 0) return {};
    await mkdir(directory, { recursive: true, mode: 0o700 });
    const own = await mkdtemp(join(directory, 'restore-'));
    for (const folder of distinct(folders.map(([, folder]) => folder))) {
      await forEachSettled((await listStorage(join(archive.directory, folder))).files, async (path) => {
        const target = join(own, folder, path);
        await mkdir(dirname(target), { recursive: true, mode: 0o700 });
        await copyFile(join(archive.directory, folder, path), target);
        await syncToDisk(target);
      });
    }
    return Object.fromEntries(folders.map(([node, folder]) => [node, `${basename(own)}/${folder}`]));
  }

  return {
    add,
    pathOf(path) {
      if (!existsSync(join(directory, path))) throw new Error(`${join(directory, path)} is gone. Restore again`);
      return join(directory, path);
    },
    async removeAllBut(paths) {
      for (const name of (await readdir(directory).catch(ignoreMissing)) ?? [])
        if (!paths.some((path) => path.startsWith(`${name}/`)))
          await rm(join(directory, name), { recursive: true, force: true });
    },
  };
}
