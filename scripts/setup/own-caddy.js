import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesUnder, fingerprint, readIfPresent } from './files.js';
import { step } from './step.js';

const FLAGS = ['-mod=readonly', '-trimpath', '-buildvcs=false', '-ldflags=-s -w'];

/**
 * Builds the pinned Caddy unless it is up to date, and resolves to its path, which is where `findCaddy` looks.
 * @param {string} root
 * @param {NodeJS.ProcessEnv} env
 */
export async function buildOwnCaddy(root, env = process.env) {
  const module = join(root, 'adapters/caddy/build');
  const dir = join(root, '.cache/caddy/own');
  const bin = join(dir, 'caddy');
  const stampFile = join(dir, 'sources');
  const stamp = fingerprint(module, filesUnder(module), [FLAGS, process.platform, process.arch]);
  if (readIfPresent(stampFile) === stamp && existsSync(bin)) return bin;

  if (spawnSync('go', ['version'], { env }).error) {
    throw new Error('Go is not installed. Get it from https://go.dev/dl, then run `npm run build:caddy`.');
  }
  mkdirSync(dir, { recursive: true });
  // Renamed into place, since the last build may be running.
  const draft = `${bin}.${process.pid}`;
  try {
    await step('Building Caddy with Go (a few minutes the first time)', ['go', 'build', ...FLAGS, '-o', draft, '.'], {
      cwd: module,
      env: { ...env, CGO_ENABLED: '0', GOWORK: 'off' },
    });
    renameSync(draft, bin);
    writeFileSync(stampFile, stamp);
  } finally {
    rmSync(draft, { force: true });
  }
  return bin;
}
