import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';

/**
 * What git prints about a checkout, or nothing if it has no answer.
 * @param {string} root
 * @param {string[]} args
 */
export function git(root, ...args) {
  // Without this check, a copy unpacked inside another repository would report on that one.
  if (!existsSync(join(root, '.git'))) return undefined;
  const { status, stdout } = spawnSync('git', ['--no-optional-locks', ...args], { cwd: root, encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}
