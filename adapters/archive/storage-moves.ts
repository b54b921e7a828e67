import { posix } from 'node:path';
import pMap from 'p-map';
import { ignoreMissing } from '../../core/errors.ts';
import type { NodeFiles } from '../../core/nodes/files.ts';
import { fileStamp } from '../../core/text/format.ts';
import { REPLACED } from './caddy-storage.ts';

const { dirname, join } = posix;

const CONCURRENCY = 32;

export interface Move {
  path: string;
  replaces: boolean;
}

/** Moves files into a Caddy's storage. Their list is written first, so that any part of them can be rolled back. */
export class StorageMoves {
  readonly #movesFile: string;
  readonly #aside: string;

  constructor(
    private readonly files: NodeFiles,
    private readonly root: string,
    private readonly staging: string,
  ) {
    this.#movesFile = join(staging, 'moves.json');
    this.#aside = join(staging, 'aside');
  }

  async begin(moves: readonly Move[]): Promise<void> {
    // What an earlier restore left here must not be taken for this one's.
    await this.keep();
    await this.files.makeDirectory(this.staging, 0o700);
    await this.files.replace(this.#movesFile, JSON.stringify(moves), 0o600);
  }

  /** Sets aside what each replaces, and has `write` put the new file there. */
  apply(moves: readonly Move[], write: (path: string, target: string) => Promise<void>): Promise<void> {
    return forEachSettled(moves, async ({ path, replaces }) => {
      const target = join(this.root, path);
      if (replaces) {
        await this.files.makeDirectory(dirname(join(this.#aside, path)), 0o700);
        await this.files.rename(target, join(this.#aside, path));
      }
      await write(path, target);
    });
  }

  /** The list is deleted first, so that no partial rollback can follow. Replaced files stay: one may be a CA's only key. */
  async keep(): Promise<void> {
    const { files, root } = this;
    await files.remove(this.#movesFile);
    if (await files.stat(this.#aside)) {
      let time = Date.now();
      while (await files.stat(join(root, REPLACED, fileStamp(time)))) time += 1000;
      await files.makeDirectory(join(root, REPLACED), 0o700);
      await files.rename(this.#aside, join(root, REPLACED, fileStamp(time)));
    }
    await files.removeDirectory(this.staging);
  }

  async rollBack(): Promise<void> {
    const { files, root } = this;
    if (!(await files.stat(this.staging))) return;
    // Without the list nothing was moved, and only the folder is left to clear.
    if (!(await files.stat(this.#movesFile))) return this.keep();
    const moves = JSON.parse((await files.read(this.#movesFile)).toString()) as Move[];
    await forEachSettled(moves, ({ path, replaces }) =>
      replaces
        ? files.rename(join(this.#aside, path), join(root, path)).catch(ignoreMissing)
        : files.remove(join(root, path)),
    );
    for (const folder of parentFolders(moves).reverse())
      await files.removeEmptyDirectory(join(root, folder)).catch(() => undefined);
    await files.removeDirectory(this.staging);
  }
}

/** Every folder on the way to these files, parents first. */
export function parentFolders(moves: readonly Move[]): string[] {
  const above = (path: string): string[] => (path.includes('/') ? [...above(dirname(path)), dirname(path)] : []);
  return [...new Set(moves.flatMap(({ path }) => above(path)))];
}

/** Starts no more after a failure, and rejects only once none is running, so that no clean-up races the work. */
export async function forEachSettled<Item>(items: readonly Item[], work: (item: Item) => Promise<void>): Promise<void> {
  const errors: unknown[] = [];
  await pMap(
    items,
    async (item) => {
      if (errors.length === 0) await work(item).catch((error: unknown) => errors.push(error));
    },
    { concurrency: CONCURRENCY },
  );
  if (errors.length > 0) throw errors[0];
}
