import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { matchesLockFile } from '../../scripts/setup/install.js';
import { project } from './project.ts';

const lock = (packages: object) => JSON.stringify({ packages });
const zod = { 'node_modules/zod': { version: '4.0.0' } };
const installed = { 'node_modules/.package-lock.json': lock(zod), 'node_modules/zod/index.js': '' };

describe('deciding whether to install', () => {
  it("does not when all is there but other platforms' binaries", () => {
    const wanted = { '': {}, ...zod, 'node_modules/tsc-aix': { version: '7.0.0', optional: true } };
    expect(matchesLockFile(project({ ...installed, 'package-lock.json': lock(wanted) }).root)).toBe(true);
  });

  it.each([
    ['an install was interrupted', { 'node_modules/zod/index.js': '' }, zod],
    ['a package was deleted', { 'node_modules/.package-lock.json': lock(zod) }, zod],
    ['a version changed', installed, { 'node_modules/zod': { version: '4.1.0' } }],
    ['a package was added', installed, { ...zod, 'node_modules/tar': { version: '7.0.0' } }],
  ])('does when %s', (_case, files, wanted) => {
    expect(matchesLockFile(project({ ...files, 'package-lock.json': lock(wanted) }).root)).toBe(false);
  });
});

it("the lock file works with anyone's registry", () => {
  expect(readFileSync('package-lock.json', 'utf8')).not.toContain('"resolved"');
});
