import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteJournal } from '../../../adapters/sqlite/journal.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { historyUndo } from '../../../commands/history/undo.ts';
import { Changes } from '../../../core/changes/changes.ts';
import { FakeClock } from '../../support/clock.ts';
import { oneNode } from '../../support/one-node.ts';
import { scratchDirectory } from '../../support/servers.ts';

/** The write path on a real journal, with a Caddy that takes everything unless `node` says otherwise. */
export function changeWorld(node = {}) {
  const db = new Database(join(scratchDirectory(), 'gatehouse.db')).migrate();
  onTestFinished(() => db.close());
  const [journal, clock] = [sqliteJournal(db), new FakeClock()];
  const changes = new Changes(journal, db.transaction, oneNode(node), [], clock);
  const originOf = (role) => ({ by: 'Ann', command: '/test', role });
  return {
    ...{ journal, kv: sqliteKeyValues(db), clock, changes, originOf },
    apply: (plan, role = 'operator') => changes.apply(plan, originOf(role)),
    undo: (change = undefined, role = 'operator') =>
      historyUndo(changes, journal).run({ change }, { role, origin: originOf(role) }),
  };
}
