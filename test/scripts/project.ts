import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';

/** A throwaway project for the set-up scripts to work on. `progress` collects what they print. */
export function project(files: Record<string, string>) {
  const root = mkdtempSync(join(tmpdir(), 'gatehouse-project-'));
  const progress: string[] = [];
  const spy = vi.spyOn(console, 'error').mockImplementation((line) => progress.push(line));
  onTestFinished(() => {
    spy.mockRestore();
    rmSync(root, { recursive: true });
  });

  const write = (path: string, content: string) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  };
  for (const [path, content] of Object.entries(files)) write(path, content);
  return { root, write, progress };
}
