import { accessSync, constants, existsSync } from 'node:fs';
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
function packageRoot(dir = dirname(fileURLToPath(import.meta.url))): string {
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
