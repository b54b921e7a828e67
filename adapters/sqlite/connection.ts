import Sqlite from 'better-sqlite3';
import { codeOf, messageOf } from '../../core/errors.ts';
import type { WriteProblem } from '../../core/storage.ts';

export type SqlValue = string | number | Buffer | null;

const PROBLEM_CODES: [WriteProblem['kind'], RegExp][] = [
  ['locked', /^SQLITE_BUSY/],
  ['damaged', /^SQLITE_(CORRUPT|NOTADB)/],
  ['unwritable', /^SQLITE_(FULL|IOERR|READONLY|CANTOPEN)/],
];

/** What an error says of the file or its disk. Nothing if it is the statement's own fault. */
export function problemOf(error: unknown): WriteProblem | undefined {
  const [kind] = PROBLEM_CODES.find(([, codes]) => codes.test(codeOf(error) ?? '')) ?? [];
  return kind && { kind, reason: messageOf(error) };
}

/** A connection to SQLite. Statements are prepared once, and take positional values. */
export class Connection {
  readonly sqlite: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement<SqlValue[]>>();

  constructor(path: string) {
    this.sqlite = new Sqlite(path);
  }

  /** Changes when another connection commits. */
  get dataVersion(): number {
    return Number(this.#prepare('PRAGMA data_version').pluck().get());
  }

  run(sql: string, ...values: SqlValue[]): Sqlite.RunResult {
    return this.#prepare(sql).run(...values);
  }

  all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return this.#query(sql).all(...values) as Row[];
  }

  get<Row>(sql: string, ...values: SqlValue[]): Row | undefined {
    return this.#query(sql).get(...values) as Row | undefined;
  }

  #query(sql: string): Sqlite.Statement<SqlValue[]> {
    const statement = this.#prepare(sql);
    if (!statement.readonly) throw new Error(`Use run for a write, or it would stay in memory: ${sql}`);
    return statement;
  }

  #prepare(sql: string): Sqlite.Statement<SqlValue[]> {
    const statement = this.#statements.get(sql) ?? this.sqlite.prepare<SqlValue[]>(sql);
    this.#statements.set(sql, statement);
    return statement;
  }
}
