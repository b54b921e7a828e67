import { randomUUID } from 'node:crypto';
import { closeSync, openSync, statSync } from 'node:fs';
import type Sqlite from 'better-sqlite3';
import { messageOf, Refusal } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import { StorageUnwritable, type Transaction, type WriteProblem } from '../../core/storage.ts';
import { Connection, problemOf, type SqlValue } from './connection.ts';
import { loadMemoryCopy, saveMemoryCopy } from './memory-copy.ts';
import { MIGRATIONS } from './migrations.ts';
import { type FileWrite, Writer } from './writer.ts';

export const SCHEMA_VERSION = MIGRATIONS.length;

/** In milliseconds. The whole process stands still while SQLite waits for another program's lock. */
const LOCK_WAIT = 100;
const WRITE_CHECK = "REPLACE INTO memory (key, value) VALUES ('write check', ?)";

export class CorruptDatabase extends Error {}

/** One SQLite file. The running bot works on a copy in memory, and short-lived users on the file itself. */
export class Database {
  readonly #file: Connection;
  #writer: Writer | undefined;
  /** The inode of each file that is written to. */
  #openFiles: [path: string, inode: bigint | undefined][] = [];

  /** Writes nothing until `migrate`, so a file that is refused is left as it was. */
  constructor(readonly path: string) {
    // Made here so that it, and the WAL that copies its mode, is readable by its owner alone.
    closeSync(openSync(path, 'a', 0o600));
    this.#file = new Connection(path);
    try {
      this.#inspect();
    } catch (error) {
      this.#file.sqlite.close();
      throw problemOf(error)?.kind === 'damaged' ? new CorruptDatabase(messageOf(error)) : error;
    }
  }

  get version(): number {
    return Number(this.#working.sqlite.pragma('user_version', { simple: true }));
  }

  migrate(): this {
    const { sqlite } = this.#file;
    sqlite.pragma('journal_mode = WAL');
    // A change that was reported as done must survive a power cut.
    sqlite.pragma('synchronous = FULL');
    sqlite.pragma('cache_size = -2000');
    sqlite.pragma('temp_store = MEMORY');
    sqlite.transaction(() => {
      for (const migration of MIGRATIONS.slice(this.version)) sqlite.exec(migration);
      if (this.version < SCHEMA_VERSION) sqlite.pragma(`user_version = ${SCHEMA_VERSION}`);
    })();
    this.#openFiles = [this.path, `${this.path}-wal`].map((path) => [path, inodeOf(path)]);
    return this;
  }

  /** Call it after `migrate`. From then on, trouble with the file fails only durable work and reads of history. */
  workInMemory(log: Pick<Log, 'warn'>): this {
    this.#writer ??= new Writer(this.#file, () => loadMemoryCopy(this.path), log);
    this.#file.sqlite.pragma(`busy_timeout = ${LOCK_WAIT}`);
    return this;
  }

  readonly transaction: Transaction = (work, options) => {
    const lost = options?.durable && this.lostFile();
    if (lost) throw new StorageUnwritable(`${lost} was deleted or replaced`, 'The status says what to do.');
    return this.#writer
      ? this.#writer.transaction(work, options)
      : refusingOnProblem(this.#file.sqlite.transaction(work));
  };

  run(sql: string, ...values: SqlValue[]): Sqlite.RunResult {
    return this.#writer?.run(sql, ...values) ?? refusingOnProblem(() => this.#file.run(sql, ...values));
  }

  all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return this.#working.all(sql, ...values);
  }

  get<Row>(sql: string, ...values: SqlValue[]): Row | undefined {
    return this.#working.get(sql, ...values);
  }

  /** Uptime and traffic are in the file alone, so what is not yet committed is missing from this. */
  readHistory<Result>(read: (file: Connection) => Result): Result {
    try {
      return read(this.#file);
    } catch (error) {
      if (problemOf(error)?.kind !== 'damaged') throw error;
      this.markDamaged(messageOf(error));
      throw new Refusal(
        'unavailable',
        'The history cannot be read, because the database file is damaged. See /status.',
      );
    }
  }

  /** `write` runs when the transaction reaches the file, which may be much later, or never. */
  writeHistory(write: FileWrite): void {
    if (this.#writer) this.#writer.writeHistory(write);
    else write(this.#file);
  }

  get keepsHistory(): boolean {
    return this.#writer?.keepsHistory ?? true;
  }

  /** Why the last write did not reach the file, if it did not. */
  get writeProblem(): WriteProblem | undefined {
    return this.#writer?.problem;
  }

  get heldWrites(): number {
    return this.#writer?.heldWrites ?? 0;
  }

  takeUndoneEdit(): boolean {
    return this.#writer?.takeUndoneEdit() ?? false;
  }

  markDamaged(reason: string): void {
    this.#writer?.report({ kind: 'damaged', reason });
  }

  /** A file that was deleted or replaced while open. SQLite goes on writing to it, and the next start would find none of it. */
  lostFile(): string | undefined {
    return this.#openFiles.find(([path, inode]) => inodeOf(path) !== inode)?.[0];
  }

  /** Writes the database as the bot sees it, with the writes that are held, to a new file. */
  saveAs(path: string): Promise<void> {
    return saveMemoryCopy(this.#working, this.#file, path);
  }

  /** Tries a write now, with whatever is held. Returns why it fails, if it does. */
  checkWrite(): WriteProblem | undefined {
    try {
      // SQLite may skip the disk for a value that is there already.
      this.#writer?.transaction(() => this.run(WRITE_CHECK, randomUUID()), { durable: true });
    } catch (error) {
      if (!(error instanceof StorageUnwritable)) throw error;
    }
    return this.writeProblem;
  }

  close(): void {
    this.#writer?.flush();
    this.#writer?.memory.sqlite.close();
    this.#file.sqlite.close();
  }

  get #working(): Connection {
    return this.#writer?.memory ?? this.#file;
  }

  #inspect(): void {
    if (this.version > SCHEMA_VERSION) {
      throw new Refusal(
        'conflict',
        `The database was written by a newer Gatehouse: its schema is ${this.version}, and this version knows ${SCHEMA_VERSION}. It is untouched. Upgrade Gatehouse.`,
      );
    }
    const result = String(this.#file.sqlite.pragma('quick_check(1)', { simple: true }));
    if (result !== 'ok') throw new CorruptDatabase(result.replaceAll('\n', ' '));
  }
}

function refusingOnProblem<Result>(write: () => Result): Result {
  try {
    return write();
  } catch (error) {
    const problem = problemOf(error);
    throw problem ? StorageUnwritable.from(problem) : error;
  }
}

function inodeOf(path: string): bigint | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
}
