import { writeFile } from 'node:fs/promises';
import { Connection, problemOf } from './connection.ts';
import { MIGRATIONS } from './migrations.ts';

/** These grow to millions of rows and no alert needs them, so their rows are in the file alone. */
const HISTORY_TABLES = ['uptime', 'traffic'];

/** Reads a migrated database into memory, without its history. */
export function loadMemoryCopy(path: string): Connection {
  const memory = new Connection(':memory:');
  const { sqlite } = memory;
  sqlite.pragma('temp_store = MEMORY');
  sqlite.exec(MIGRATIONS.join(';')).pragma(`user_version = ${MIGRATIONS.length}`);
  const names = (sql: string): string[] => memory.all<{ name: string }>(sql).map(({ name }) => name);
  const tables = names("SELECT name FROM sqlite_schema WHERE type = 'table' AND name != 'sqlite_sequence'");
  memory.run('ATTACH ? AS file', path);
  sqlite.transaction(() => {
    // The counters come along, so that a new row gets the same id here and in the file.
    for (const table of ['sqlite_sequence', ...tables.filter((name) => !HISTORY_TABLES.includes(name))]) {
      const columns = names(`SELECT name FROM pragma_table_info('${table}', 'main')`).join();
      sqlite.exec(`INSERT INTO main.${table} SELECT ${columns} FROM file.${table}`);
    }
  })();
  sqlite.exec('DETACH file');
  return memory;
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
      if (problemOf(error)?.kind !== 'damaged') throw error;
    }
  }
}
