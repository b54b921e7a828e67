import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { messageOf, Refusal } from '../core/errors.ts';
import type { Log } from '../core/log.ts';
import { decodeText } from '../core/text/decode.ts';
import { KEY_BYTES, parseMasterKey } from '../core/vault.ts';

/** The key from the environment, else from its file. */
export function findMasterKey(configured: string | undefined, file: string): Buffer | undefined {
  if (configured) return parseMasterKey(configured);
  try {
    return existsSync(file) ? parseMasterKey(decodeText(readFileSync(file), file).trim()) : undefined;
  } catch (error) {
    throw new Refusal('usage', `${file} cannot be used. ${messageOf(error)}`);
  }
}

export function makeMasterKey(file: string, log: Log): Buffer {
  const key = randomBytes(KEY_BYTES);
  writeFileSync(`${file}.new`, `${key.toString('hex')}\n`, { mode: 0o600, flush: true });
  renameSync(`${file}.new`, file);
  log.warn(
    {},
    `Made a master key in ${file}. Keep a copy elsewhere: no backup holds it, and secrets and sent backups cannot be read without it.`,
  );
  return key;
}
