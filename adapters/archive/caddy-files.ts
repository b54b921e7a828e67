import { existsSync } from 'node:fs';
import { copyFile, mkdir, readFile, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import type { CaddyFiles } from '../../core/backup/restores.ts';
import { groupBy } from '../../core/collections.ts';
import { listStorage, STAGING } from './caddy-storage.ts';

const LOCAL_ROOT = 'pki/authorities/local/root.crt';
const UNDER_LOCAL_CA = /^(pki|certificates\/local)\//;

interface Move {
  path: string;
  replaces: boolean;
}

/** Restores into Caddy's storage. The list of moves is written first, so that any part of them can be taken back. */
export class StorageRestorer implements CaddyFiles {
  readonly #staging: string;
  readonly #movesFile: string;

  constructor(private readonly root: string) {
    this.#staging = join(root, STAGING);
    this.#movesFile = join(this.#staging, 'moves.json');
  }

  async install(from: string): Promise<number> {
    const moves = await this.#plan(from);
    if (moves.length === 0) return 0;
    await mkdir(this.#staging, { recursive: true, mode: 0o700 });
    await writeFile(`${this.#movesFile}.new`, JSON.stringify(moves), { flush: true });
    await rename(`${this.#movesFile}.new`, this.#movesFile);
    for (const [index, { path, replaces }] of moves.entries()) {
      const target = join(this.root, path);
      await (replaces ? rename(target, this.#aside(index)) : mkdir(dirname(target), { recursive: true, mode: 0o700 }));
      await copyFile(join(from, path), target);
    }
    return moves.length;
  }

  /** The list goes first: with it still there, half-removed files could be mistaken for moves never made. */
  async keep(): Promise<void> {
    await rm(this.#movesFile, { force: true });
    await rm(this.#staging, { recursive: true, force: true });
  }

  async takeBack(): Promise<void> {
    if (!existsSync(this.#movesFile)) return;
    const moves = JSON.parse(await readFile(this.#movesFile, 'utf8')) as Move[];
    for (const [index, { path, replaces }] of moves.entries()) {
      const target = join(this.root, path);
      if (existsSync(this.#aside(index))) await rename(this.#aside(index), target);
      if (replaces) continue;
      await rm(target, { force: true });
      await rmdir(dirname(target)).catch(() => undefined);
    }
    await this.keep();
  }

  /**
   * A certificate that is here already stays, as it may have been renewed since. A folder goes in whole or not at
   * all, so that a key never meets another's certificate. Devices trust the archive's local CA, so that always wins.
   */
  async #plan(from: string): Promise<Move[]> {
    const [theirs, ours] = await Promise.all(
      [from, this.root].map((root) => readFile(join(root, LOCAL_ROOT), 'utf8').catch(() => undefined)),
    );
    const otherCa = theirs !== undefined && theirs !== ours;
    const here = new Set((await listStorage(this.root)).files);
    const folders = groupBy((await listStorage(from)).files, (path) =>
      path.includes('/') ? posix.dirname(path) : path,
    );
    return [...folders.values()]
      .filter((paths) => paths.some((path) => !here.has(path) || (otherCa && UNDER_LOCAL_CA.test(path))))
      .flatMap((paths) => paths.map((path) => ({ path, replaces: here.has(path) })));
  }

  #aside(index: number): string {
    return join(this.#staging, String(index));
  }
}
