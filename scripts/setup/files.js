import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The files under a directory, relative to it and sorted. None if it does not exist.
 * @param {string} dir
 */
export function filesUnder(dir) {
  if (!existsSync(dir)) return [];
  return readdirSync(dir, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(dir, name), { throwIfNoEntry: false })?.isFile())
    .sort();
}

/** @param {string} path */
export function readIfPresent(path) {
  return existsSync(path) ? readFileSync(path, 'utf8') : undefined;
}

/**
 * Identifies a build's inputs by content, since a checkout or a copy changes modification times.
 * @param {string} dir
 * @param {string[]} files relative to `dir`
 * @param {unknown} settings whatever else shapes the result
 */
export function fingerprint(dir, files, settings) {
  const contents = files.map((file) => [file, readIfPresent(join(dir, file))]);
  return createHash('sha256')
    .update(JSON.stringify([settings, contents]))
    .digest('hex');
}
