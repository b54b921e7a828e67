import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { groupBy } from '../../core/collections.ts';
import { listStorage } from './caddy-storage.ts';

const LOCAL_ROOT = 'pki/authorities/local/root.crt';
const UNDER_LOCAL_CA = /^(pki|certificates\/local)\//;

/**
 * Which of an archive's files go into Caddy's storage. A certificate that is here and sound stays, as it may have been
 * renewed since. A folder goes in whole or not at all, so that a key never meets another's certificate. Devices trust
 * the archive's local CA, so that always wins.
 */
export async function filesToRestore(from: string, storage: string): Promise<string[]> {
  const [theirs, ours] = await Promise.all(
    [from, storage].map((root) => readFile(join(root, LOCAL_ROOT), 'utf8').catch(() => undefined)),
  );
  const otherCa = theirs !== undefined && theirs !== ours;
  const folders = groupBy((await listStorage(from)).files, (path) => (path.includes('/') ? posix.dirname(path) : path));
  const chosen: string[][] = [];
  for (const paths of folders.values()) {
    const wanted =
      paths.some((path) => (otherCa && UNDER_LOCAL_CA.test(path)) || !existsSync(join(storage, path))) ||
      (await repairs(from, storage, paths));
    if (wanted) chosen.push(paths);
  }
  return chosen.flat();
}

/** Whether the archive has a good copy of a file that is damaged here. */
async function repairs(from: string, storage: string, paths: readonly string[]): Promise<boolean> {
  const differing = await Promise.all(paths.map((path) => differs(join(from, path), join(storage, path))));
  if (!differing.includes(true)) return false;
  for (const path of paths) if (!(await isSound(join(storage, path))) && (await isSound(join(from, path)))) return true;
  return false;
}

/** Comparing bytes is far cheaper than parsing keys. */
async function differs(one: string, other: string): Promise<boolean> {
  if (!/\.(crt|key|json)$/.test(one)) return false;
  const [a, b] = await Promise.all([one, other].map((path) => readFile(path, 'latin1').catch(() => undefined)));
  return a !== b;
}

async function isSound(path: string): Promise<boolean> {
  try {
    if (path.endsWith('.json')) JSON.parse(await readFile(path, 'utf8'));
    if (path.endsWith('.key')) createPrivateKey(await readFile(path));
    if (!path.endsWith('.crt')) return (await stat(path)).size > 0;
    const certificate = new X509Certificate(await readFile(path));
    const key = path.replace(/crt$/, 'key');
    return !existsSync(key) || certificate.checkPrivateKey(createPrivateKey(await readFile(key)));
  } catch {
    return false;
  }
}
