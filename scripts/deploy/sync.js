import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readIfPresent } from '../setup/files.js';
import { replaceFile } from './replace-file.js';

/** All that a sync may write. It is enough to build Caddy, so plugins can be changed with no checkout at hand. */
export const SHIPPED = [
  'docker-compose.yml',
  'docker-compose.bridge.yml',
  'Dockerfile',
  '.dockerignore',
  'adapters/caddy/build/build.sh',
  'adapters/caddy/build/go.mod',
  'adapters/caddy/build/go.sum',
  'adapters/caddy/build/main.go',
  'adapters/caddy/build/plugins.txt',
  'adapters/caddy/container/bootstrap.json',
  'adapters/caddy/container/start.sh',
];

/**
 * The shipped files that the stack lacks, or has in another form.
 * @param {string} root
 * @param {string} stack
 */
export function findDrift(root, stack) {
  return SHIPPED.filter((file) => readIfPresent(join(stack, file)) !== readFileSync(join(root, file), 'utf8'));
}

/**
 * @param {string[]} drift
 * @param {string} root
 * @param {string} stack
 */
export function describeDrift(drift, root, stack) {
  const lines = drift.map((file) => {
    if (!existsSync(join(stack, file))) return `  missing  ${file}`;
    // Hundreds of checksums would hide the manual edit that is about to be overwritten.
    if (file.endsWith('go.sum')) return `  differs  ${file}`;
    const diff = spawnSync('diff', ['-u', join(stack, file), join(root, file)], { encoding: 'utf8' });
    return `  differs  ${file}\n${diff.stdout ?? ''}`.trimEnd();
  });
  return lines.join('\n') || '  The shipped files are up to date.';
}

/**
 * @param {string[]} drift
 * @param {string} root
 * @param {string} stack
 */
export function sync(drift, root, stack) {
  for (const file of drift) replaceFile(join(stack, file), readFileSync(join(root, file), 'utf8'));
}
