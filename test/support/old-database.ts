import { mkdirSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { MIGRATIONS } from '../../adapters/sqlite/migrations.ts';

/** Writes the database as a release that knew only the first migrations left it. */
export function writeOldDatabase(layout, schema, { version = '', entities = [], sql = '' } = {}) {
  mkdirSync(layout.root, { recursive: true });
  const db = new Sqlite(layout.database);
  db.pragma('journal_mode = WAL');
  db.exec(MIGRATIONS.slice(0, schema).join('') + sql).pragma(`user_version = ${schema}`);
  if (version) db.prepare("INSERT INTO memory VALUES ('version', ?)").run(version);
  for (const entity of entities) db.prepare('INSERT INTO entities VALUES (:kind, :key, :value)').run(entity);
  db.close();
}

export function entitiesIn(layout) {
  const db = new Sqlite(layout.database, { readonly: true });
  const entities = db.prepare('SELECT kind, key, value FROM entities').all();
  db.close();
  return entities;
}
