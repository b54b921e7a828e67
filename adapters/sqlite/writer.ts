import type Sqlite from 'better-sqlite3';
import { codeOf, messageOf } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import { StorageUnwritable, type Transaction, type WriteProblem } from '../../core/storage.ts';
import { type Connection, problemOf, type SqlValue } from './connection.ts';
import { rewriteTablesThatDiffer } from './memory-copy.ts';

/** Beyond this, history is dropped instead of held, or it would fill the memory. */
const MAX_HELD_FOR_HISTORY = 5000;
/** Beyond this, statements are only counted, and the file later gets whole tables from memory instead. */
const MAX_HELD_STATEMENTS = 10_000;
/** In statements. */
const LARGE_COMMIT = 5000;
/** SQLite's default, in pages. */
const USUAL_CHECKPOINT = 1000;

export type FileWrite = (file: Connection) => unknown;

interface PendingWrite {
  apply: FileWrite;
  history?: boolean;
}

/**
 * Runs each transaction on the copy in memory, where nothing can stop it, and then repeats its writes on the file.
 * Those that the file does not take are held, in order, until it does. Where the two differ, the copy is right.
 */
export class Writer {
  readonly memory: Connection;
  #held = noWrites();
  /** The writes of the transaction under way. */
  readonly #current: PendingWrite[] = [];
  #problem: WriteProblem | undefined;
  /** The file's, when it last matched the copy. */
  #dataVersion: number;
  #undidEdit = false;

  constructor(
    private readonly file: Connection,
    loadCopy: () => Connection,
    private readonly log: Pick<Log, 'warn'>,
  ) {
    this.#dataVersion = file.dataVersion;
    this.memory = loadCopy();
  }

  /** Why the last commit failed, if it did. */
  get problem(): WriteProblem | undefined {
    return this.#problem;
  }

  get heldWrites(): number {
    const { statements, history, onlyCounted } = this.#held;
    return statements.length + history.length + onlyCounted;
  }

  get keepsHistory(): boolean {
    return this.heldWrites < MAX_HELD_FOR_HISTORY;
  }

  /** True once after another program's edit of the file was overwritten. */
  takeUndoneEdit(): boolean {
    const undid = this.#undidEdit;
    this.#undidEdit = false;
    return undid;
  }

  run(sql: string, ...values: SqlValue[]): Sqlite.RunResult {
    return this.#inTransaction(() => {
      const result = this.memory.run(sql, ...values);
      // One that changed nothing need not be repeated, and its commit would say nothing about the disk.
      if (result.changes > 0) this.#current.push({ apply: (file) => file.run(sql, ...values) });
      return result;
    });
  }

  writeHistory(apply: FileWrite): void {
    this.#inTransaction(() => this.#current.push({ apply, history: true }));
  }

  readonly transaction: Transaction = (work, options) => {
    const [outermost, before] = [!this.memory.sqlite.inTransaction, this.#current.length];
    try {
      return this.memory.sqlite.transaction(() => {
        const result = work();
        if (outermost) this.#store(this.#current.splice(0), options?.durable === true);
        return result;
      })();
    } catch (error) {
      this.#current.length = before;
      throw error;
    }
  };

  /** Tries to commit what is held, and then `writes`, which the copy has taken. Returns the problem if that fails. */
  flush(writes: readonly PendingWrite[] = []): WriteProblem | undefined {
    if (this.heldWrites + writes.length === 0) return undefined;
    // More writes could only add to the damage, and one that got through would hide it.
    if (this.#problem?.kind === 'damaged') return this.#problem;
    const { statements, history } = this.#held;
    const all = { statements: [...statements], history: [...history] };
    for (const write of writes) (write.history ? all.history : all.statements).push(write.apply);
    // Moving a large commit from the log into the file takes as long as making it, so that is left to the next one.
    const isLarge = all.statements.length > LARGE_COMMIT;
    try {
      if (isLarge) this.file.sqlite.pragma('wal_autocheckpoint = 0');
      const { version, undidEdit } = this.file.sqlite
        .transaction(() => {
          this.#applyHistory(all.history);
          return this.#applyStatements(all.statements);
        })
        .immediate();
      [this.#held, this.#problem, this.#dataVersion] = [noWrites(), undefined, version];
      this.#undidEdit ||= undidEdit;
    } catch (error) {
      // The copy took the same writes, so a file that rejects them has lost its schema, and waiting will not mend that.
      const rejected = /^SQLITE_(ERROR|CONSTRAINT)/.test(codeOf(error) ?? '');
      this.report(problemOf(error) ?? { kind: rejected ? 'damaged' : 'unwritable', reason: messageOf(error) });
    }
    if (isLarge) this.file.sqlite.pragma(`wal_autocheckpoint = ${USUAL_CHECKPOINT}`);
    return this.#problem;
  }

  report(problem: WriteProblem): void {
    if (problem.reason !== this.#problem?.reason) this.log.warn({ ...problem }, 'The database file takes no writes');
    this.#problem = problem;
  }

  #inTransaction<Result>(work: () => Result): Result {
    return this.memory.sqlite.inTransaction ? work() : this.transaction(work);
  }

  #store(writes: readonly PendingWrite[], durable: boolean): void {
    // A commit that fails may have waited for a lock, so while writes are held the others only join them.
    const problem = durable || this.heldWrites === 0 ? this.flush(writes) : this.#problem;
    if (!problem) return;
    if (durable) throw StorageUnwritable.from(problem);
    const [held, keepsHistory] = [this.#held, this.keepsHistory];
    for (const { apply, history } of writes) {
      if (history && !keepsHistory) continue;
      if (history) held.history.push(apply);
      else if (held.statements.length < MAX_HELD_STATEMENTS) held.statements.push(apply);
      else held.onlyCounted++;
    }
  }

  /** History is not tried in memory first, so a faulty row is left out, or it would hold up all other writes for ever. */
  #applyHistory(writes: readonly FileWrite[]): void {
    for (const write of writes) {
      try {
        write(this.file);
      } catch (error) {
        if (problemOf(error) || codeOf(error) === 'SQLITE_ERROR') throw error;
        this.log.warn({ err: error }, 'A row of history could not be stored');
      }
    }
  }

  #applyStatements(statements: readonly FileWrite[]): { version: number; undidEdit: boolean } {
    const version = this.file.dataVersion;
    const edited = version !== this.#dataVersion;
    const complete = this.#held.onlyCounted === 0;
    try {
      if (complete) for (const statement of statements) statement(this.file);
    } catch (error) {
      // Another program's row may be in the way, and is about to be removed.
      if (!edited || problemOf(error) || !this.file.sqlite.inTransaction) throw error;
    }
    const differed = (edited || !complete) && rewriteTablesThatDiffer(this.memory, this.file);
    return { version, undidEdit: edited && differed };
  }
}

function noWrites(): { statements: FileWrite[]; history: FileWrite[]; onlyCounted: number } {
  return { statements: [], history: [], onlyCounted: 0 };
}
