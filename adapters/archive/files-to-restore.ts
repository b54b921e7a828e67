import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { forEachInSlices } from '../../core/slices.ts';
import { byFolder, LOCAL_ROOT, listStorage } from './caddy-storage.ts';

const UNDER_LOCAL_CA = /^(pki|certificates\/local)\//;

/**
 * Which of an archive's files go into Caddy's storage. A certificate that is here and valid stays, as it may have been
 * renewed since. Devices trust the archive's local CA, so that always wins.
 */
export async function filesToRestore(from: string, storage: string): Promise<string[]> {
  const [archived, current] = [from, storage].map((root) => contentOf(join(root, LOCAL_ROOT)));
  const otherCa = archived !== undefined && archived !== current;
  const chosen: string[][] = [];
  await forEachInSlices(byFolder((await listStorage(from)).files), (paths) => {
    const wanted =
      paths.some((path) => (otherCa && UNDER_LOCAL_CA.test(path)) || !existsSync(join(storage, path))) ||
      paths.some((path) => repairs(join(from, path), join(storage, path)));
    if (wanted) chosen.push(paths);
  });
  return chosen.flat();
}

/** Whether the archive has a good copy of a damaged file. Comparing comes first, as it is far cheaper than parsing. */
function repairs(archived: string, current: string): boolean {
  return (
    /\.(crt|key|json)$/.test(current) &&
    contentOf(archived) !== contentOf(current) &&
    !isValidFile(current) &&
    isValidFile(archived)
  );
}

function contentOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

function isValidFile(path: string): boolean {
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
