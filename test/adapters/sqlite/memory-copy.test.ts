import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sqliteAudit, sqliteGrants } from '../../../adapters/sqlite/access.ts';
import { sqliteOutbox, sqliteSubscriptions } from '../../../adapters/sqlite/alerts.ts';
import { sqliteActions, sqliteDeliveries } from '../../../adapters/sqlite/chat.ts';
import { Connection } from '../../../adapters/sqlite/connection.ts';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteIncidents, sqliteSilences } from '../../../adapters/sqlite/health.ts';
import { sqliteJournal } from '../../../adapters/sqlite/journal.ts';
import { prune } from '../../../adapters/sqlite/prune.ts';
import { sqliteUptime } from '../../../adapters/sqlite/uptime.ts';
import { DAY, MINUTE } from '../../../core/clock.ts';
import { StorageUnwritable } from '../../../core/storage.ts';
import { emptySample } from '../../../core/uptime/sample.ts';
import { seededRuns } from '../../support/properties.ts';
import { scratchDirectory } from '../../support/servers.ts';

const LOG = { warn() {} };
const CHAT = { channel: 'telegram', chat: '1' };
const ENTRY = { at: 1, user: 'u', name: 'n', stranger: false, place: 'p', command: 'c', result: '', detail: '' };
const CHANGE = { at: 1, by: 'u', command: 'c', role: 'admin', live: false };
const INCIDENT = { group: 'g', address: 'a', openedAt: 1, told: 'down' };

/** Each takes a small number, so that writes often meet the same row. */
const WRITES = {
  grant: (db, n) => sqliteGrants(db).save({ user: `u${n}`, role: 'viewer' }),
  revoke: (db, n) => sqliteGrants(db).remove(`u${n}`),
  subscribe: (db, n) => sqliteSubscriptions(db).save({ ...CHAT, chat: String(n) }),
  audit: (db, n) => sqliteAudit(db).conclude(sqliteAudit(db).add(ENTRY), 'done', String(n)),
  deliver: (db, n) => sqliteDeliveries(db).isFirst(`d${n}`, 0),
  post: (db, n) =>
    db.get('SELECT 1 FROM outbox WHERE id = ?', `e${n}`) ?? sqliteOutbox(db).add({ ...CHAT, id: `e${n}` }),
  send: (db, n) => sqliteOutbox(db).finish({ ...CHAT, id: `e${n}`, topic: 't', at: n }, 'm'),
  button: (db, n) => sqliteActions(db).save(`a${n % 2}`, {}, n * DAY),
  incident: (db, n) => sqliteIncidents(db).save({ ...sqliteIncidents(db).add(INCIDENT), told: 'all', closedAt: n }),
  silence: (db, n) => sqliteSilences(db).save({ subject: 's', until: n * DAY, by: 'u' }),
  change: (db, n) =>
    sqliteJournal(db).commit({ ...CHANGE, edits: [{ kind: 'k', key: 'k', after: n && { n } }] }, ['local', 'edge']),
  markLive: (db, n) => {
    const journal = sqliteJournal(db).on(n % 2 === 0 ? 'local' : 'edge');
    journal.markLive(journal.waiting());
  },
  prune: (db, n) => {
    db.run("DELETE FROM incidents WHERE told = 'all' AND closed_at < ?", n);
    prune(db, n * DAY);
  },
};

const OUTSIDE_STATEMENTS = [
  'VACUUM',
  'PRAGMA wal_checkpoint(TRUNCATE)',
  'DELETE FROM users',
  "UPDATE changes SET by = 'someone'",
  "INSERT INTO audit VALUES (NULL, 0, '', '', 0, '', '', '', '')",
  "INSERT OR IGNORE INTO outbox (id, channel, chat, letter) VALUES ('e1', '', '', '{}')",
  'DELETE FROM sqlite_sequence',
];

const write = fc.record({ name: fc.constantFrom(...Object.keys(WRITES)), n: fc.nat(3) });
const step = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({ writes: fc.array(write, { maxLength: 3 }), undone: write, durable: fc.boolean() }),
  },
  { weight: 2, arbitrary: fc.record({ file: fc.constantFrom('working', 'working', 'locked', 'read-only') }) },
  { weight: 1, arbitrary: fc.record({ outside: fc.constantFrom(...OUTSIDE_STATEMENTS) }) },
);

function contents(db) {
  const tables = db.all("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT IN ('uptime', 'memory')");
  return Object.fromEntries(tables.map(({ name }) => [name, db.all(`SELECT * FROM ${name}`)]));
}

function transact(db, { writes, undone, durable }) {
  const rolledBack = () => {
    WRITES[undone.name](db, undone.n);
    throw new Error('The work failed');
  };
  const work = () => {
    expect(() => db.transaction(rolledBack)).toThrow('The work failed');
    for (const { name, n } of writes) WRITES[name](db, n);
    sqliteUptime(db).add('app.lan', MINUTE, 0, { ...emptySample(), up: 1 });
  };
  db.transaction(work, { durable });
}

test('through locks, failures and outside edits, the file ends with what was accepted, and nothing else', () => {
  const property = fc.property(fc.array(step, { minLength: 10, maxLength: 30 }), (steps) => {
    const directory = scratchDirectory();
    const db = new Database(join(directory, 'bot.db')).migrate().workInMemory(LOG);
    // Nothing goes wrong for this one, and it is given only what the bot accepted.
    const model = new Database(join(directory, 'model.db')).migrate();
    const [file, modelFile] = [db, model].map((one) => one.readHistory(({ sqlite }) => sqlite));
    const other = new Connection(db.path);
    for (const sqlite of [file, modelFile, other.sqlite])
      sqlite.exec('PRAGMA synchronous = OFF; PRAGMA busy_timeout = 0');
    let condition = 'working';
    const become = (next) => {
      if (condition === 'locked') other.run('ROLLBACK');
      condition = next;
      if (condition === 'locked') other.run('BEGIN IMMEDIATE');
      file.pragma(`query_only = ${condition === 'read-only'}`);
    };

    for (const one of steps) {
      if (one.file) become(one.file);
      else if (one.outside) condition === 'locked' || other.sqlite.exec(one.outside);
      else if (one.durable && condition !== 'working') expect(() => transact(db, one)).toThrow(StorageUnwritable);
      else {
        for (const target of [db, model]) transact(target, one);
        expect(contents(db)).toEqual(contents(model));
        // Whenever the bot knows of no problem, it tells the user that the write is stored.
        if (!db.writeProblem) expect(contents(other)).toEqual(contents(model));
      }
    }
    become('working');
    expect([db.checkWrite(), db.heldWrites]).toEqual([undefined, 0]);
    expect(contents(other)).toEqual(contents(model));
    expect(other.all('SELECT * FROM uptime')).toEqual(model.all('SELECT * FROM uptime'));
    for (const one of [other.sqlite, db, model]) one.close();
  });
  fc.assert(property, seededRuns(25));
});
