import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export function git(cwd, ...args) {
  const who = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
  return execFileSync('git', [...who, ...args], { cwd, env, encoding: 'utf8' }).trim();
}

/** A new repository with the project as it is now, committed or not, and nothing installed or built. */
export function copyCheckout(to, paths = []) {
  const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard', ...paths], {
    cwd: ROOT,
    encoding: 'utf8',
  });
  for (const file of files.split('\0'))
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(to, file));
  git(to, 'init', '--quiet', '--initial-branch=main');
  git(to, 'add', '.');
  git(to, 'commit', '--quiet', '--message=Start');
  return to;
}
