import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { sqliteAudit } from '../../../adapters/sqlite/access.ts';
import { Database } from '../../../adapters/sqlite/database.ts';
import { integrityJob } from '../../../adapters/sqlite/integrity.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { MIGRATIONS } from '../../../adapters/sqlite/migrations.ts';
import { snapshotOf, withSnapshot } from '../../../adapters/sqlite/snapshots.ts';
import { sqliteUptime } from '../../../adapters/sqlite/uptime.ts';
import { MINUTE } from '../../../core/clock.ts';
import { StorageUnwritable } from '../../../core/storage.ts';
import { emptySample } from '../../../core/uptime/sample.ts';
import { damageDatabase, editDatabase, lockDatabase } from '../../support/broken-database.ts';
import { FakeClock } from '../../support/clock.ts';
import { scratchDirectory } from '../../support/servers.ts';

const LOG = { warn() {} };
const ENTRY = { at: 1, user: 'u', name: 'n', stranger: false, place: 'p', command: 'c', result: 'r', detail: '' };

function open(path = join(scratchDirectory(), 'test.db')) {
  const db = new Database(path).migrate();
  onTestFinished(() => db.close());
  return db;
}

function write(db, value) {
  sqliteKeyValues(db).set('key', value);
  sqliteUptime(db).add('app.lan', MINUTE, 0, { ...emptySample(), up: 1 });
}

const read = (db) => ({
  value: sqliteKeyValues(db).get('key'),
  up: sqliteUptime(db).since('app.lan', MINUTE, 0)[0]?.up,
});

function running() {
  const db = open().workInMemory(LOG);
  write(db, 'before');
  return db;
}

async function backUp(db) {
  await snapshotOf(db, `${db.path}.copy`);
  return withSnapshot(`${db.path}.copy`, read);
}

test('a row gets the same id in memory and in the file, also after the newest were deleted', () => {
  const db = open();
  for (let rows = 0; rows < 3; rows++) sqliteAudit(db).add(ENTRY);
  db.run('DELETE FROM audit WHERE id > 1');
  expect(sqliteAudit(db.workInMemory(LOG)).add(ENTRY)).toBe(4);
  expect(sqliteAudit(open(db.path)).recent(5)).toEqual(sqliteAudit(db).recent(5));
});

test('a connection that works on the file refuses what the file does', () => {
  const db = open();
  db.run('PRAGMA query_only = true');
  expect(() => sqliteKeyValues(db).set('key', 'value')).toThrow(StorageUnwritable);
});

test('a write that is passed off as a read is refused, since it would not reach the file', () => {
  const db = running();
  for (const method of ['get', 'all']) expect(() => db[method]('DELETE FROM memory RETURNING key')).toThrow('Use run');
  expect(read(db).value).toBe('before');
});

describe("another program's edit", () => {
  test('is undone and reported once', () => {
    const db = running();
    editDatabase(db.path, "UPDATE memory SET value = 'edited'");
    expect([db.checkWrite(), db.takeUndoneEdit(), db.takeUndoneEdit()]).toEqual([undefined, true, false]);
    expect(read(open(db.path)).value).toBe('before');
  });

  test('is not reported if it changes no row that the bot has in memory', () => {
    const db = running();
    db.checkWrite();
    const release = lockDatabase(db.path);
    write(db, 'held');
    release();
    editDatabase(db.path, 'DELETE FROM uptime; CREATE TABLE notes (note); VACUUM');
    expect([db.checkWrite(), db.takeUndoneEdit()]).toEqual([undefined, false]);
  });

  test.each(['DROP TABLE audit', 'DROP TABLE uptime', 'CREATE UNIQUE INDEX once ON audit (user)'])(
    'counts as damage if no write can pass it, as with %s',
    async (sql) => {
      const db = running();
      sqliteAudit(db).add(ENTRY);
      editDatabase(db.path, sql);
      sqliteAudit(db).add(ENTRY);
      write(db, 'after');
      expect([db.checkWrite()?.kind, (await backUp(db)).value]).toEqual(['damaged', 'after']);
    },
  );
});

describe("under another program's lock", () => {
  test('writes and history are held, and stored once when it ends', () => {
    const db = running();
    const release = lockDatabase(db.path);
    write(db, 'held');
    expect([sqliteKeyValues(db).get('key'), db.checkWrite()?.kind]).toEqual(['held', 'locked']);
    expect(db.readHistory((file) => file.get('PRAGMA busy_timeout'))).toEqual({ timeout: 100 });
    release();
    expect([db.checkWrite(), db.checkWrite()]).toEqual([undefined, undefined]);
    expect(read(open(db.path))).toEqual({ value: 'held', up: 2 });
  });

  test('a backup has the held writes and the stored history', async () => {
    const db = running();
    lockDatabase(db.path);
    write(db, 'held');
    expect(await backUp(db)).toEqual({ value: 'held', up: 1 });
  });
});

describe('damage', () => {
  const file = new Sqlite(':memory:');
  file.exec(MIGRATIONS.join(';'));
  const tables = file.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
  file.close();

  test.each([...tables, undefined])(
    'to %s stops no read or write, and a backup has all that is left',
    async (table) => {
      const db = running();
      damageDatabase(db.path, table);
      sqliteKeyValues(db).set('key', 'after');
      sqliteAudit(db).add(ENTRY);
      const up = table === 'uptime' || table === undefined ? undefined : 1;
      expect(await backUp(db)).toEqual({ value: 'after', up });
      expect(db.checkWrite()?.kind).toBe('damaged');
    },
  );

  test('that no write meets is found within five minutes', async () => {
    const [db, clock] = [running(), new FakeClock()];
    const job = integrityJob(db, clock);
    const problemLater = async () => {
      await clock.advance(5 * MINUTE);
      await job();
      return db.checkWrite()?.kind;
    };
    expect(await problemLater()).toBeUndefined();
    damageDatabase(db.path, 'traffic');
    expect([db.checkWrite(), await problemLater()]).toEqual([undefined, 'damaged']);
  });

  test('to the history is named to whoever asks for it', () => {
    const db = running();
    damageDatabase(db.path, 'uptime');
    expect(() => read(db)).toThrow('the database file is damaged');
    expect(db.writeProblem.kind).toBe('damaged');
  });
});
