import { execFileSync } from 'node:child_process';
import Sqlite from 'better-sqlite3';
import { onTestFinished } from 'vitest';

/** Takes the write lock, as someone in the sqlite3 shell would. Returns the function that lets go. */
export function lockDatabase(path) {
  const db = new Sqlite(path);
  onTestFinished(() => db.close());
  db.exec('BEGIN IMMEDIATE');
  return () => void db.exec('ROLLBACK');
}

/** Overwrites the first page of a table, or the whole file. The log is emptied first, so that it hides nothing. */
export function damageDatabase(path, table = undefined) {
  const db = new Sqlite(path);
  db.pragma('wal_checkpoint(TRUNCATE)');
  const [size, pages] = ['page_size', 'page_count'].map((name) => db.pragma(name, { simple: true }));
  const root = table && db.prepare('SELECT rootpage FROM sqlite_schema WHERE name = ?').pluck().get(table);
  db.close();
  // Another process writes, because closing the file here would drop this process's locks on it.
  execFileSync('dd', [`of=${path}`, `bs=${size}`, `seek=${root ? root - 1 : 0}`, 'conv=notrunc', 'status=none'], {
    input: Buffer.alloc(size * (root ? 1 : pages), 0xff),
  });
}

/** Commits statements, as someone in the sqlite3 shell would. */
export function editDatabase(path, sql) {
  new Sqlite(path).exec(sql).close();
}
