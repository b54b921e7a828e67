import { accessSync, constants, existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Where fetched programs are kept: `.cache` in a writable checkout, else the user's XDG cache. */
export function defaultCacheDir(env: NodeJS.ProcessEnv = process.env, root = packageRoot()): string {
  if (isCheckout(root) && isWritable(root)) return join(root, '.cache');
  const xdg = env.XDG_CACHE_HOME;
  return join(xdg && isAbsolute(xdg) ? xdg : join(env.HOME || homedir(), '.cache'), 'gatehouse');
}

/** An installed package has no scripts/. */
export function isCheckout(root: string): boolean {
  return existsSync(join(root, 'scripts/build-caddy.js'));
}

/** Searched for, because this file lies one level deeper in dist/ than in the sources. */
export function packageRoot(dir = dirname(fileURLToPath(import.meta.url))): string {
  return existsSync(join(dir, 'package.json')) || dir === dirname(dir) ? dir : packageRoot(dirname(dir));
}

function isWritable(dir: string): boolean {
  try {
    accessSync(dir, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

const STAGING_PREFIX = '.staging-';
const ABANDONED_AFTER_MS = 60 * 60 * 1000;

/**
 * Makes `target` appear whole or not at all, unless it is there already.
 * `fill` writes the contents to `dir` and may keep its downloads in `scratch`.
 */
export async function createDirectoryOnce(
  target: string,
  fill: (dir: string, scratch: string) => Promise<void>,
): Promise<void> {
  if (existsSync(target)) return;
  const parent = dirname(target);
  await mkdir(parent, { recursive: true });
  await removeAbandoned(parent);
  const scratch = await mkdtemp(join(parent, STAGING_PREFIX));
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
    if (!name.startsWith(STAGING_PREFIX)) continue;
    const path = join(parent, name);
    const stats = await stat(path).catch(() => undefined);
    if (stats && Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await rm(path, { recursive: true, force: true });
  }
}
