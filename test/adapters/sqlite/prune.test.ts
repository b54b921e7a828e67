import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { prune } from '../../../adapters/sqlite/prune.ts';
import { scratchDirectory } from '../../support/servers.ts';

test('only the 100,000 buttons that expire last are kept', () => {
  const db = new Database(join(scratchDirectory(), 'test.db')).migrate();
  onTestFinished(() => db.close());
  db.run(`WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 100010)
          INSERT INTO actions SELECT n, n, '{}' FROM numbers`);
  prune(db, 0);
  expect(db.get('SELECT count(*) AS kept, min(expires_at) AS first FROM actions')).toEqual({
    kept: 100_000,
    first: 11,
  });
});
