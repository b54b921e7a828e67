import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type DataPaths, shortDirectoryFor, temporaryDirectoryOf } from '../data-paths.ts';

const MARKS = 'told-of-failed-start';

/** Empty files that note who was told of what. They go in /tmp if the data directory takes none. */
export class Marks {
  constructor(private readonly paths: DataPaths) {}

  has(name: string): boolean {
    return this.#directories().some((directory) => existsSync(join(directory, name)));
  }

  add(name: string): void {
    try {
      addIn(this.paths.run, name);
    } catch {
      addIn(shortDirectoryFor(this.paths.root), name);
    }
  }

  /** False if there were none. */
  clear(): boolean {
    const found = this.#directories().filter((directory) => existsSync(directory));
    for (const directory of found) rmSync(directory, { recursive: true, force: true });
    return found.length > 0;
  }

  #directories(): string[] {
    return [this.paths.run, temporaryDirectoryOf(this.paths.root)].map((parent) => join(parent, MARKS));
  }
}

function addIn(parent: string, name: string): void {
  mkdirSync(join(parent, MARKS), { recursive: true, mode: 0o700 });
  writeFileSync(join(parent, MARKS, name), '');
}
