import { readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { groupBy } from '../../core/collections.ts';
import { codeOf } from '../../core/errors.ts';
import { fileHasChecksum } from './files.ts';

/** Where a restore keeps what it needs to roll back. It is inside the storage, so that moves are renames. */
export const STAGING = '.gatehouse-restore';
/** Where the files that a restore replaced are kept. */
export const REPLACED = '.gatehouse-replaced';
/** Shows which nodes share a storage. */
export const MARKER = '.gatehouse-marker';
export const LOCAL_ROOT = 'pki/authorities/local/root.crt';

/** Locks belong to the process that took them, and an autosave holds credentials in the clear. */
const EXCLUDED = ['locks', 'autosave.json', 'lost+found', '.DS_Store', REPLACED];
const EXCLUDED_PREFIXES = ['._', STAGING, MARKER];

export function isBackedUp(name: string): boolean {
  return !EXCLUDED.includes(name) && !EXCLUDED_PREFIXES.some((prefix) => name.startsWith(prefix));
}

/** The files in Caddy's storage, by their paths inside it, and what could not be listed. */
export async function listStorage(root: string): Promise<{ files: string[]; unreadable: string[] }> {
  const [folders, files, unreadable]: [string[], string[], string[]] = [[''], [], []];
  for (const [index, folder] of folders.entries()) {
    await yieldToEventLoop(index);
    try {
      for (const entry of readdirSync(join(root, folder), { withFileTypes: true })) {
        if (!isBackedUp(entry.name)) continue;
        const path = posix.join(folder, entry.name);
        if (entry.isDirectory()) folders.push(path);
        else if (entry.isFile()) files.push(path);
        else unreadable.push(`${path} (not a plain file)`);
      }
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') unreadable.push(`${folder}/ (${codeOf(error)})`);
    }
  }
  return { files, unreadable };
}

/** A folder is restored whole or not at all, so that a key never meets another's certificate. */
export function byFolder(paths: readonly string[]): string[][] {
  return [...groupBy(paths, (path) => (path.includes('/') ? posix.dirname(path) : path)).values()];
}

/** Of the files with these checksums, all those in a folder where the storage lacks one, or has other bytes in it. */
export async function differingFromStorage(checksums: ReadonlyMap<string, string>, root: string): Promise<string[]> {
  const same = new Set<string>();
  for (const [index, [path, checksum]] of [...checksums].entries()) {
    await yieldToEventLoop(index);
    if (await fileHasChecksum(join(root, path), checksum)) same.add(path);
  }
  return byFolder([...checksums.keys()])
    .filter((paths) => !paths.every((path) => same.has(path)))
    .flat();
}

/** Small reads are several times cheaper when synchronous. A long loop of them calls this, so that probes go on. */
async function yieldToEventLoop(step: number): Promise<void> {
  if (step % 64 === 63) await setImmediate();
}
