import Sqlite from 'better-sqlite3';
import { Refusal } from '../../core/errors.ts';
import { parseJson } from '../../core/text/decode.ts';

/** Columns vary by version, so any may be missing. */
export type TableRow = Readonly<Record<string, unknown>>;

const NAMES = [
  'proxy_host',
  'redirection_host',
  'dead_host',
  'stream',
  'certificate',
  'access_list',
  'access_list_client',
  'access_list_auth',
  'setting',
] as const;

export type Tables = Record<(typeof NAMES)[number], TableRow[]>;

/** The rows of Nginx Proxy Manager's database that are not deleted, in id order. A missing table has none. */
export function readTables(bytes: Uint8Array): Tables {
  let db: Sqlite.Database | undefined;
  try {
    // Bytes 18 and 19 mark a write-ahead log, which a database in memory cannot have.
    const opened = new Sqlite(Buffer.from(bytes).fill(1, 18, 20), { readonly: true });
    db = opened;
    // Tables only: a view could run for ever.
    const present = db.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
    if (!present.includes('proxy_host'))
      throw new Refusal('usage', "That database is not Nginx Proxy Manager's: it has no proxy_host table.");
    const rowsOf = (name: string): TableRow[] =>
      present.includes(name) ? opened.prepare<[], TableRow>(`SELECT * FROM ${name} ORDER BY id`).all() : [];
    return Object.fromEntries(
      NAMES.map((name) => [name, rowsOf(name).filter((row) => !isOn(row.is_deleted))]),
    ) as Tables;
  } catch (error) {
    if (!(error instanceof Sqlite.SqliteError)) throw error;
    throw new Refusal('usage', `That database is damaged (${error.code}). Stop Nginx Proxy Manager and copy it again.`);
  } finally {
    db?.close();
  }
}

export function isOn(value: unknown): boolean {
  return Number(value) > 0;
}

export function textIn(value: unknown): string {
  return String(value ?? '').trim();
}

/** Nothing if the column does not hold JSON. */
export function jsonIn(value: unknown): unknown {
  return parseJson(textIn(value) || 'null');
}
