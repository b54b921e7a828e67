import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { codeOf } from '../../core/errors.ts';
import { Connection, problemOf, type SqlValue } from './connection.ts';
import { MIGRATIONS } from './migrations.ts';

/** These grow to millions of rows and no alert needs them, so their rows are in the file alone. */
const HISTORY_TABLES = ['uptime', 'traffic'];

/** Reads a migrated database into memory, without its history. */
export function loadMemoryCopy(path: string): Connection {
  const memory = new Connection(':memory:');
  const { sqlite } = memory;
  sqlite.pragma('temp_store = MEMORY');
  sqlite.exec(MIGRATIONS.join(';')).pragma(`user_version = ${MIGRATIONS.length}`);
  const tables = copiedTables(memory);
  memory.run('ATTACH ? AS file', path);
  sqlite.transaction(() => {
    for (const { name, columns } of tables)
      sqlite.exec(`DELETE FROM main.${name}; INSERT INTO main.${name} SELECT ${columns.join()} FROM file.${name}`);
  })();
  sqlite.exec('DETACH file');
  return memory;
}

/** Makes the file's tables the same as the copy's. Returns whether any was not. */
export function rewriteTablesThatDiffer(memory: Connection, file: Connection): boolean {
  let differed = false;
  for (const { name, columns } of copiedTables(memory)) {
    const rows = `SELECT json_array(${columns.join()}) FROM ${name}`;
    if (digestOf(memory, rows) === digestOf(file, rows)) continue;
    differed = true;
    file.run(`DELETE FROM ${name}`);
    const insert = `INSERT INTO ${name} (${columns.join()}) VALUES (${columns.map(() => '?').join()})`;
    for (const row of memory.sqlite.prepare<[], SqlValue[]>(`SELECT * FROM ${name}`).raw().iterate())
      file.run(insert, ...row);
  }
  return differed;
}

/** Writes the copy to a new file, with each table of history that can still be read. */
export async function saveMemoryCopy(memory: Connection, file: Connection, to: string): Promise<void> {
  await writeFile(to, memory.sqlite.serialize(), { mode: 0o600 });
  for (const table of HISTORY_TABLES) {
    try {
      file.run('ATTACH ? AS copy', to);
      try {
        file.sqlite.exec(`INSERT INTO copy.${table} SELECT * FROM main.${table}`);
      } finally {
        file.sqlite.exec('DETACH copy');
      }
    } catch (error) {
      // SQLITE_ERROR says that the table is gone, or is no longer Gatehouse's.
      if (problemOf(error)?.kind !== 'damaged' && codeOf(error) !== 'SQLITE_ERROR') throw error;
    }
  }
}

/** The counters are among them, so that a new row gets the same id in both. They come last, as inserts move them. */
function copiedTables(memory: Connection): { name: string; columns: string[] }[] {
  const names = (sql: string): string[] => memory.all<{ name: string }>(sql).map(({ name }) => name);
  return names("SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY name = 'sqlite_sequence'")
    .filter((name) => !HISTORY_TABLES.includes(name))
    .map((name) => ({ name, columns: names(`SELECT name FROM pragma_table_info('${name}')`) }));
}

function digestOf({ sqlite }: Connection, query: string): string {
  const hash = createHash('sha256');
  for (const row of sqlite.prepare<[], string>(query).pluck().iterate()) hash.update(row);
  return hash.digest('hex');
}
