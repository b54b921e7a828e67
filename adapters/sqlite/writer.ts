import type Sqlite from 'better-sqlite3';
import { messageOf } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import { StorageUnwritable, type Transaction, type WriteProblem } from '../../core/storage.ts';
import { type Connection, problemOf, type SqlValue } from './connection.ts';

/** Beyond this, history is dropped instead of held, or it would fill the memory. */
const MAX_HELD_FOR_HISTORY = 5000;

export type FileWrite = (file: Connection) => unknown;

interface PendingWrite {
  apply: FileWrite;
  history?: boolean;
}

/**
 * Runs each transaction on the copy in memory, where nothing can stop it, and then repeats its writes on the file.
 * Those that the file does not take are held, in order, until it does.
 */
export class Writer {
  #held: PendingWrite[] = [];
  /** The writes of the transaction under way. */
  readonly #current: PendingWrite[] = [];
  #problem: WriteProblem | undefined;

  constructor(
    readonly memory: Connection,
    private readonly file: Connection,
    private readonly log: Pick<Log, 'warn'>,
  ) {}

  /** Why the last commit failed, if it did. */
  get problem(): WriteProblem | undefined {
    return this.#problem;
  }

  get heldWrites(): number {
    return this.#held.length;
  }

  get keepsHistory(): boolean {
    return this.heldWrites < MAX_HELD_FOR_HISTORY;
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
    if (this.keepsHistory) this.#inTransaction(() => this.#current.push({ apply, history: true }));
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

  /** Tries to commit what is held, and then `writes`. Returns the problem if that fails. */
  flush(writes: readonly PendingWrite[] = []): WriteProblem | undefined {
    const all = [...this.#held, ...writes];
    if (all.length === 0) return undefined;
    // More writes could only add to the damage, and one that got through would hide it.
    if (this.#problem?.kind === 'damaged') return this.#problem;
    try {
      this.file.sqlite
        .transaction(() => {
          for (const { apply } of all) apply(this.file);
        })
        .immediate();
      [this.#held, this.#problem] = [[], undefined];
    } catch (error) {
      const problem = problemOf(error);
      // History is not tried in memory first, so one faulty row of it could hold up all other writes for ever.
      if (!problem) this.#held = this.#held.filter(({ history }) => !history);
      this.report(problem ?? { kind: 'unwritable', reason: messageOf(error) });
    }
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
    if (durable) {
      const problem = this.flush(writes);
      if (problem) throw StorageUnwritable.from(problem);
      return;
    }
    // A commit that fails may have waited for a lock, so while writes are held the others only join them.
    const waiting = this.heldWrites > 0;
    for (const write of writes) this.#held.push(write);
    if (!waiting) this.flush();
  }
}
