import { createHash } from 'node:crypto';
import { closeSync, fsync, openSync, readSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';

export async function fileStartsWith(path: string, magic: Buffer): Promise<boolean> {
  const handle = await open(path);
  const { buffer } = await handle.read(Buffer.alloc(magic.length), 0, magic.length, 0).finally(() => handle.close());
  return buffer.equals(magic);
}

/** Each read is hashed at once, so all can share it. A stream would leave the whole file behind as garbage. */
const chunk = Buffer.allocUnsafe(256 * 1024);

/** Reads synchronously, which is several times cheaper for small files. Other work runs after each full chunk. */
export async function checksumOf(path: string): Promise<string> {
  const [hash, file] = [createHash('sha256'), openSync(path, 'r')];
  try {
    for (let length = readSync(file, chunk); length > 0; length = readSync(file, chunk)) {
      hash.update(chunk.subarray(0, length));
      if (length === chunk.length) await setImmediate();
    }
  } finally {
    closeSync(file);
  }
  return hash.digest('hex');
}

/** False, too, for anything but a plain file that can be read. */
export async function fileHasChecksum(path: string, checksum: string): Promise<boolean> {
  try {
    return statSync(path).isFile() && (await checksumOf(path)) === checksum;
  } catch {
    return false;
  }
}

export async function syncToDisk(path: string): Promise<void> {
  const file = openSync(path, 'r');
  await promisify(fsync)(file).finally(() => closeSync(file));
}
