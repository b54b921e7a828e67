import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { compile } from '../../scripts/setup/compile.js';
import { project } from './project.ts';

function checkout() {
  const made = project({
    'package.json': '{"type": "module", "version": "1.2.3"}',
    'tsconfig.json': readFileSync('tsconfig.json', 'utf8'),
    'bot/main.ts': "import { word } from '../core/word.ts';\nconsole.log(word);",
    'core/word.ts': "export const word: string = 'first';",
  });
  symlinkSync(resolve('node_modules'), join(made.root, 'node_modules'));
  const main = join(made.root, 'dist/bot/main.js');
  return {
    ...made,
    main,
    run: () => execFileSync(main, { encoding: 'utf8' }).trim(),
    info: (): unknown => JSON.parse(readFileSync(join(made.root, 'dist/build-info.json'), 'utf8')),
  };
}

describe('the build', () => {
  it('makes an executable program, and does nothing the second time', async () => {
    const { root, run, progress } = checkout();
    await compile(root, {});
    expect(run()).toBe('first');

    progress.length = 0;
    await compile(root, {});
    expect(progress).toEqual([]);
  });

  it('starts Node with the settings for malloc, and passes arguments on as they are', async () => {
    const { root, main, write } = checkout();
    write(
      'bot/main.ts',
      `import { readFileSync } from 'node:fs';
      const atStart = readFileSync('/proc/self/environ', 'utf8').split('\\0');
      console.log(JSON.stringify([atStart.includes('MALLOC_ARENA_MAX=1'), ...process.argv.slice(2)]));`,
    );
    await compile(root, {});
    const link = join(root, 'gatehouse');
    symlinkSync(main, link);
    expect(JSON.parse(execFileSync(link, ['a b', '$HOME', ''], { encoding: 'utf8' }))).toEqual([
      true,
      'a b',
      '$HOME',
      '',
    ]);
  });

  it('keeps the settings for malloc from the programs that Gatehouse starts', async () => {
    const { root, main, write } = checkout();
    write('bot/main.ts', "import { spawnSync } from 'node:child_process';\nspawnSync('env', { stdio: 'inherit' });");
    await compile(root, {});
    const inherited = execFileSync(main, { encoding: 'utf8', env: { PATH: process.env.PATH } });
    expect(inherited).toContain('PATH=');
    expect(inherited).not.toContain('MALLOC_');
  });

  it('replaces what changed, drops what is gone and leaves the rest untouched', async () => {
    const { root, main, write, run } = checkout();
    write('core/old.ts', 'export const old = 1;');
    await compile(root, {});
    const before = statSync(main);

    write('core/word.ts', "export const word = 'second';");
    rmSync(join(root, 'core/old.ts'));
    await compile(root, {});
    expect(run()).toBe('second');
    expect(existsSync(join(root, 'dist/core/old.js'))).toBe(false);
    expect(statSync(main)).toMatchObject({ ino: before.ino, mtimeMs: before.mtimeMs });
  });

  it('keeps the last good program when the sources do not parse', async () => {
    const { root, write, run } = checkout();
    await compile(root, {});
    write('core/word.ts', 'export const = ;');
    await expect(compile(root, {})).rejects.toThrow('core/word.ts');
    expect(run()).toBe('first');
  });

  it('records the version and commit, from the environment before git and package.json', async () => {
    const { root, info } = checkout();
    await compile(root, { GATEHOUSE_COMMIT: '' });
    expect(info()).toEqual({ version: '1.2.3', commit: 'unknown', builtAt: expect.stringMatching(/^\d{4}-.*Z$/) });

    const git = (...args: string[]) => execFileSync('git', args, { cwd: root, encoding: 'utf8', stdio: 'pipe' }).trim();
    git('init');
    git(
      '-c',
      'user.name=Ann',
      '-c',
      'user.email=ann@example.com',
      'commit',
      '--allow-empty',
      '--no-gpg-sign',
      '-m',
      'A',
    );
    await compile(root, {});
    expect(info()).toMatchObject({ commit: git('rev-parse', 'HEAD') });

    await compile(root, { GATEHOUSE_VERSION: '2.0.0', GATEHOUSE_COMMIT: 'abc123' });
    expect(info()).toMatchObject({ version: '2.0.0', commit: 'abc123' });
  });
});
