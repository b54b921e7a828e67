import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { groupBy } from '../../core/collections.ts';
import { breathe, listStorage } from './caddy-storage.ts';

const LOCAL_ROOT = 'pki/authorities/local/root.crt';
const UNDER_LOCAL_CA = /^(pki|certificates\/local)\//;

/**
 * Which of an archive's files go into Caddy's storage. A certificate that is here and sound stays, as it may have been
 * renewed since. A folder goes in whole or not at all, so that a key never meets another's certificate. Devices trust
 * the archive's local CA, so that always wins.
 */
export async function filesToRestore(from: string, storage: string): Promise<string[]> {
  const [theirs, ours] = [from, storage].map((root) => contentOf(join(root, LOCAL_ROOT)));
  const otherCa = theirs !== undefined && theirs !== ours;
  const folders = groupBy((await listStorage(from)).files, (path) => (path.includes('/') ? posix.dirname(path) : path));
  const chosen: string[][] = [];
  for (const [index, paths] of [...folders.values()].entries()) {
    await breathe(index);
    const wanted =
      paths.some((path) => (otherCa && UNDER_LOCAL_CA.test(path)) || !existsSync(join(storage, path))) ||
      paths.some((path) => repairs(join(from, path), join(storage, path)));
    if (wanted) chosen.push(paths);
  }
  return chosen.flat();
}

/** Whether the archive has a good copy of a damaged file. Comparing comes first, as it is far cheaper than parsing. */
function repairs(theirs: string, ours: string): boolean {
  return /\.(crt|key|json)$/.test(ours) && contentOf(theirs) !== contentOf(ours) && !isSound(ours) && isSound(theirs);
}

function contentOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

function isSound(path: string): boolean {
  try {
    if (path.endsWith('.json')) JSON.parse(readFileSync(path, 'utf8'));
    if (path.endsWith('.key')) createPrivateKey(readFileSync(path));
    if (!path.endsWith('.crt')) return true;
    const certificate = new X509Certificate(readFileSync(path));
    const key = path.replace(/crt$/, 'key');
    return !existsSync(key) || certificate.checkPrivateKey(createPrivateKey(readFileSync(key)));
  } catch {
    return false;
  }
}
