import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { buildOwnCaddy } from '../../scripts/setup/own-caddy.js';
import { ownCaddy } from '../support/binaries.ts';
import { project } from './project.ts';

const MAIN = 'adapters/caddy/build/main.go';
const printing = (word: string) => `package main\nimport "os"\nfunc main() { os.Stdout.WriteString("${word}") }`;
const module = () => project({ 'adapters/caddy/build/go.mod': 'module small\ngo 1.21', [MAIN]: printing('first') });

describe('the own build', () => {
  it('says how to get Go when there is none', async () => {
    await expect(buildOwnCaddy(module().root, { PATH: '/nowhere' })).rejects.toThrow('Go is not installed');
  });

  it.runIf(ownCaddy)('is made again only when the module changes, and survives a failed build', async () => {
    const { root, write, progress } = module();
    const bin = await buildOwnCaddy(root);
    const run = () => execFileSync(bin, { encoding: 'utf8' });

    progress.length = 0;
    await buildOwnCaddy(root);
    expect(progress).toEqual([]);

    write(MAIN, 'not Go');
    await expect(buildOwnCaddy(root)).rejects.toThrow('main.go');
    expect(run()).toBe('first');

    write(MAIN, printing('second'));
    await buildOwnCaddy(root);
    expect(run()).toBe('second');
  });
});
