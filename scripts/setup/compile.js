import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { filesUnder, fingerprint, readIfPresent } from './files.js';
import { git } from './git.js';
import { step } from './step.js';

const ENTRY = 'bot/main.js';
const STAMP = '.sources';
const UNFINISHED = '.unfinished';

/**
 * Makes the entry both a shell script and a module, for settings that must be made before Node starts. `env -S` would do
 * too, but BusyBox lacks it. glibc keeps what V8's threads free, unless they share one heap and large blocks bypass it.
 * V8's young generation would grow to 32 MB during the start, and less than half of that costs more CPU than it saves memory.
 * glibc has read its variables by the time that the module runs, and a Go build or apt should not inherit them.
 */
const LAUNCHER = `#!/bin/sh
':' //; MALLOC_ARENA_MAX=1 MALLOC_MMAP_THRESHOLD_=32768 exec node --max-semi-space-size=8 "$0" "$@"
delete process.env.MALLOC_ARENA_MAX;
delete process.env.MALLOC_MMAP_THRESHOLD_;
`;

/**
 * Brings dist/ up to date with the sources. Types are not checked: that is `npm run typecheck`.
 * @param {string} root
 * @param {NodeJS.ProcessEnv} env
 */
export async function compile(root, env = process.env) {
  const dist = join(root, 'dist');
  const info = {
    version: env.GATEHOUSE_VERSION || JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version,
    commit: env.GATEHOUSE_COMMIT || git(root, 'rev-parse', 'HEAD') || 'unknown',
  };
  const stamp = fingerprint(root, buildInputs(root), info);
  if (readIfPresent(join(dist, STAMP)) === stamp && existsSync(join(dist, ENTRY))) return;

  const fresh = mkdtempSync(join(tmpdir(), 'gatehouse-build-'));
  try {
    await step('Building Gatehouse', [join(root, 'node_modules/.bin/tsc'), '--noCheck', '--outDir', fresh], {
      cwd: root,
    });
    writeFileSync(join(fresh, ENTRY), LAUNCHER + readFileSync(join(fresh, ENTRY), 'utf8'));
    const builtAt = new Date().toISOString();
    writeFileSync(join(fresh, 'build-info.json'), `${JSON.stringify({ ...info, builtAt }, null, 2)}\n`);
    rmSync(join(dist, STAMP), { force: true });
    syncDirectory(fresh, dist);
    writeFileSync(join(dist, STAMP), stamp);
  } finally {
    rmSync(fresh, { recursive: true, force: true });
  }
}

/** @param {string} root */
export function buildInputs(root) {
  /** @type {string[]} */
  const folders = JSON.parse(readFileSync(join(root, 'tsconfig.json'), 'utf8')).include;
  const sources = folders.flatMap((folder) => filesUnder(join(root, folder)).map((file) => join(folder, file)));
  return ['package.json', 'package-lock.json', 'tsconfig.json', 'scripts/setup/compile.js', ...sources];
}

/**
 * Swaps in changed files one by one, so a program starting from dist/ never finds a missing or half-written one.
 * @param {string} fresh
 * @param {string} dist
 */
function syncDirectory(fresh, dist) {
  const wanted = new Set(filesUnder(fresh));
  for (const file of wanted) {
    const target = join(dist, file);
    const content = readFileSync(join(fresh, file), 'utf8');
    if (readIfPresent(target) === content) continue;
    const temporary = `${target}.${process.pid}${UNFINISHED}`;
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(temporary, content);
    renameSync(temporary, target);
  }
  if (wanted.has(ENTRY)) chmodSync(join(dist, ENTRY), 0o755);
  for (const file of filesUnder(dist)) {
    // An unfinished file belongs to a build that is running beside this one.
    if (!wanted.has(file) && !file.endsWith(UNFINISHED)) rmSync(join(dist, file), { force: true });
  }
}
