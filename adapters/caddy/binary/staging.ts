import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';

const PREFIX = '.staging-';
const ABANDONED_AFTER_MS = 60 * 60 * 1000;

/**
 * Makes `target` appear whole or not at all, unless it is there already.
 * `fill` writes the contents to `dir` and may keep its downloads in `scratch`.
 */
export async function makeOnce(target: string, fill: (dir: string, scratch: string) => Promise<void>): Promise<void> {
  if (existsSync(target)) return;
  const parent = dirname(target);
  await mkdir(parent, { recursive: true });
  await removeAbandoned(parent);
  const scratch = await mkdtemp(join(parent, PREFIX));
  try {
    const dir = join(scratch, 'contents');
    await mkdir(dir);
    await fill(dir, scratch);
    await rename(dir, target).catch((error: unknown) => {
      // Another process may have finished the same work first.
      if (!existsSync(target)) throw error;
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** A killed run cannot tidy up after itself. */
async function removeAbandoned(parent: string): Promise<void> {
  for (const name of await readdir(parent)) {
    if (!name.startsWith(PREFIX)) continue;
    const path = join(parent, name);
    const stats = await stat(path).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await rm(path, { recursive: true, force: true });
  }
}
