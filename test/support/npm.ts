import Sqlite from 'better-sqlite3';

/** A database such as Nginx Proxy Manager keeps. A table has only the columns that its rows name, as versions differ. */
export function npmDatabase(tables) {
  const db = new Sqlite(':memory:');
  for (const [table, given] of Object.entries(tables)) {
    const rows = given.map((row, index) => ({ id: index + 1, ...row }));
    const columns = [...new Set(['id', ...rows.flatMap(Object.keys)])];
    db.exec(
      `CREATE TABLE ${table} (${columns.map((name) => (/(^|_)(id|port)$/.test(name) ? `${name} INTEGER` : name))})`,
    );
    const insert = db.prepare(`INSERT INTO ${table} VALUES (${columns.map(() => '?')})`);
    const stored = (value) => (typeof value === 'object' ? JSON.stringify(value) : (value ?? null));
    for (const row of rows) insert.run(columns.map((name) => stored(row[name])));
  }
  return db.serialize();
}

export function proxyHost(name, port, more = {}) {
  return { domain_names: [name], forward_scheme: 'http', forward_host: '127.0.0.1', forward_port: port, ...more };
}
