import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { chown, copyFile, mkdir, readFile, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import pMap from 'p-map';
import type { CaddyStorage } from '../../core/nodes/node.ts';
import { fileStamp } from '../../core/text/format.ts';
import { byFolder, listStorage, REPLACED, STAGING, yieldToEventLoop } from './caddy-storage.ts';
import { syncToDisk } from './files.ts';

const CONCURRENCY = 32;

interface Move {
  path: string;
  replaces: boolean;
}

/** Restores into Caddy's storage. The list of moves is written first, so that any part of them can be rolled back. */
export class StorageRestorer implements CaddyStorage {
  readonly #staging: string;
  readonly #movesFile: string;
  readonly #aside: string;

  constructor(private readonly root: string) {
    this.#staging = join(root, STAGING);
    this.#movesFile = join(this.#staging, 'moves.json');
    this.#aside = join(this.#staging, 'aside');
  }

  async install(from: string): Promise<number> {
    const moves = (await filesToRestore(from, this.root)).map((path) => ({
      path,
      replaces: lstatSync(join(this.root, path), { throwIfNoEntry: false }) !== undefined,
    }));
    if (moves.length === 0) return 0;
    // What an earlier restore left here must not be taken for this one's.
    await this.keep();
    await mkdir(this.#staging, { recursive: true, mode: 0o700 });
    await writeFile(`${this.#movesFile}.new`, JSON.stringify(moves), { flush: true });
    await rename(`${this.#movesFile}.new`, this.#movesFile);
    await syncToDisk(this.#staging);

    // Root's files would be closed to a Caddy that runs as a user of its own.
    const { uid, gid } = await stat(this.root);
    const chownToCaddy = process.getuid?.() === 0 && uid !== 0 ? (path: string) => chown(path, uid, gid) : undefined;
    for (const folder of parentFolders(moves)) {
      if (await mkdir(join(this.root, folder), { recursive: true, mode: 0o700 }))
        await chownToCaddy?.(join(this.root, folder));
    }
    await forEachMove(moves, async ({ path, replaces }) => {
      const target = join(this.root, path);
      if (replaces) {
        await mkdir(dirname(join(this.#aside, path)), { recursive: true, mode: 0o700 });
        await rename(target, join(this.#aside, path));
      }
      await copyFile(join(from, path), target);
      await chownToCaddy?.(target);
    });
    // They must be on disk before the database records the restore.
    await forEachMove(moves, ({ path }) => syncToDisk(join(this.root, path)));
    return moves.length;
  }

  /** The list is deleted first, so that no partial rollback can follow. Replaced files stay: one may be a CA's only key. */
  async keep(): Promise<void> {
    await rm(this.#movesFile, { force: true });
    if (existsSync(this.#aside)) {
      let time = Date.now();
      while (existsSync(join(this.root, REPLACED, fileStamp(time)))) time += 1000;
      await mkdir(join(this.root, REPLACED), { recursive: true, mode: 0o700 });
      await rename(this.#aside, join(this.root, REPLACED, fileStamp(time)));
    }
    await rm(this.#staging, { recursive: true, force: true });
  }

  async rollBack(): Promise<void> {
    if (!existsSync(this.#staging)) return;
    // Without the list nothing was moved, and only the folder is left to clear.
    if (!existsSync(this.#movesFile)) return this.keep();
    const moves = JSON.parse(await readFile(this.#movesFile, 'utf8')) as Move[];
    await forEachMove(moves, async ({ path, replaces }) => {
      const [target, aside] = [join(this.root, path), join(this.#aside, path)];
      if (!replaces) await rm(target, { force: true });
      else if (lstatSync(aside, { throwIfNoEntry: false })) await rename(aside, target);
    });
    // Only empty folders are removed.
    for (const folder of parentFolders(moves).reverse()) await rmdir(join(this.root, folder)).catch(() => undefined);
    await rm(this.#staging, { recursive: true, force: true });
  }
}

/** Every folder on the way to these files, parents first. */
function parentFolders(moves: readonly Move[]): string[] {
  const above = (path: string): string[] => (path.includes('/') ? [...above(dirname(path)), dirname(path)] : []);
  return [...new Set(moves.flatMap(({ path }) => above(path)))];
}

/** Starts no more after a failure, and rejects only once none is running, so that a rollback never races a move. */
async function forEachMove(moves: readonly Move[], work: (move: Move) => Promise<void>): Promise<void> {
  const errors: unknown[] = [];
  await pMap(
    moves,
    async (move) => {
      if (errors.length === 0) await work(move).catch((error: unknown) => errors.push(error));
    },
    { concurrency: CONCURRENCY },
  );
  if (errors.length > 0) throw errors[0];
}

const LOCAL_ROOT = 'pki/authorities/local/root.crt';
const UNDER_LOCAL_CA = /^(pki|certificates\/local)\//;

/**
 * Which of an archive's files go into Caddy's storage. A certificate that is here and valid stays, as it may have been
 * renewed since. Devices trust the archive's local CA, so that always wins.
 */
export async function filesToRestore(from: string, storage: string): Promise<string[]> {
  const [archived, current] = [from, storage].map((root) => contentOf(join(root, LOCAL_ROOT)));
  const otherCa = archived !== undefined && archived !== current;
  const chosen: string[][] = [];
  for (const [index, paths] of byFolder((await listStorage(from)).files).entries()) {
    await yieldToEventLoop(index);
    const wanted =
      paths.some((path) => (otherCa && UNDER_LOCAL_CA.test(path)) || !existsSync(join(storage, path))) ||
      paths.some((path) => repairs(join(from, path), join(storage, path)));
    if (wanted) chosen.push(paths);
  }
  return chosen.flat();
}

/** Whether the archive has a good copy of a damaged file. Comparing comes first, as it is far cheaper than parsing. */
function repairs(archived: string, current: string): boolean {
  return (
    /\.(crt|key|json)$/.test(current) &&
    contentOf(archived) !== contentOf(current) &&
    !isValidFile(current) &&
    isValidFile(archived)
  );
}

function contentOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

function isValidFile(path: string): boolean {
  try {
    if (path.endsWith('.json')) JSON.parse(readFileSync(path, 'utf8'));
    if (path.endsWith('.key')) createPrivateKey(readFileSync(path));
    if (!path.endsWith('.crt')) return true;
    const certificate = new X509Certificate(readFileSync(path));
    const key = path.replace(/crt$/, 'key');
    return !existsSync(key) || certificate.checkPrivateKey(createPrivateKey(readFileSync(key)));
  } catch {
    return false;
  }
}
