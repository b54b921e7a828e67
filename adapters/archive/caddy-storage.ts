import { readdir } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { codeOf } from '../../core/errors.ts';

/** Where a restore keeps what it needs to take itself back. Inside the storage, so that moves are renames. */
export const STAGING = '.gatehouse-restore';
/** Where the files that a restore replaced are kept. */
export const REPLACED = '.gatehouse-replaced';

/** Locks belong to the process that took them, and an autosave holds credentials in the clear. */
const LEFT_OUT = ['locks', 'autosave.json', 'lost+found', STAGING, REPLACED];

/** The files in Caddy's storage, by their paths inside it, and what could not be listed. */
export async function listStorage(root: string, folder = ''): Promise<{ files: string[]; unreadable: string[] }> {
  const found: { files: string[]; unreadable: string[] } = { files: [], unreadable: [] };
  const entries = await readdir(join(root, folder), { withFileTypes: true }).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') found.unreadable.push(`${folder}/ (${codeOf(error)})`);
    return [];
  });
  const inner = entries
    .filter(({ name }) => !LEFT_OUT.includes(name) && !/^(\._|\.DS_Store$)/.test(name))
    .map(async (entry) => {
      const path = posix.join(folder, entry.name);
      if (entry.isDirectory()) return listStorage(root, path);
      return entry.isFile()
        ? { files: [path], unreadable: [] }
        : { files: [], unreadable: [`${path} (not a plain file)`] };
    });
  const all = [found, ...(await Promise.all(inner))];
  return { files: all.flatMap(({ files }) => files), unreadable: all.flatMap(({ unreadable }) => unreadable) };
}
