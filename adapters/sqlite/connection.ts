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

  run(sql: string, ...values: SqlValue[]): Sqlite.RunResult {
    return this.#prepare(sql).run(...values);
  }

  all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return this.#prepare(sql).all(...values) as Row[];
  }

  get<Row>(sql: string, ...values: SqlValue[]): Row | undefined {
    return this.#prepare(sql).get(...values) as Row | undefined;
  }

  #prepare(sql: string): Sqlite.Statement<SqlValue[]> {
    const statement = this.#statements.get(sql) ?? this.sqlite.prepare<SqlValue[]>(sql);
    this.#statements.set(sql, statement);
    return statement;
  }
}
