import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';

const QUERY = `
  const { workerData: { driver, path, sql, values }, parentPort } = require('node:worker_threads');
  let db, answer;
  try {
    db = new (require(driver))(path, { readonly: true });
    db.pragma('cache_size = -2000');
    const statement = db.prepare(sql);
    const value = statement.reader ? statement.pluck().get(values) : void statement.run(values);
    answer = { value, version: db.pragma('user_version', { simple: true }) };
  } catch ({ message, code }) {
    answer = { error: { message, code } };
  }
  db?.close();
  parentPort.postMessage(answer);
`;

interface BackgroundResult {
  /** The first column of the first row. */
  value: unknown;
  /** The database's schema version. */
  version: number;
}

/** Runs a statement that reads a whole database, on a thread of its own so that nothing waits. */
export async function readInBackground(path: string, sql: string, ...values: string[]): Promise<BackgroundResult> {
  const driver = createRequire(import.meta.url).resolve('better-sqlite3');
  const [answer] = await once(new Worker(QUERY, { eval: true, workerData: { driver, path, sql, values } }), 'message');
  const { error, ...result } = answer as BackgroundResult & { error?: { message: string; code?: string } };
  if (error) throw Object.assign(new Error(error.message), { code: error.code });
  return result;
}
