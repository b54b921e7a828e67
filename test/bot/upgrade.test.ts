import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { sqliteBackups } from '../../adapters/sqlite/backups.ts';
import { Database, SCHEMA_VERSION } from '../../adapters/sqlite/database.ts';
import { sqliteKeyValues } from '../../adapters/sqlite/key-values.ts';
import { dataPaths } from '../../bot/data-paths.ts';
import { upgrade } from '../../bot/upgrade.ts';
import { announceUpgrade } from '../../bot/version-record.ts';
import { archiveFolder } from '../../bot/wiring/archives.ts';
import { Vault } from '../../core/vault.ts';
import { FakeClock } from '../support/clock.ts';
import { writeOldDatabase } from '../support/old-database.ts';
import { scratchDirectory } from '../support/servers.ts';

const BUILD = { version: '2.0.0', commit: 'abc', builtAt: '2026-01-05T00:00:00Z' };

function installation(schema, contents = {}) {
  const layout = dataPaths(scratchDirectory());
  if (schema > 0) writeOldDatabase(layout, schema, contents);
  const archives = archiveFolder({ GATEHOUSE_LOCAL_NODE: true }, layout, BUILD, new Vault(randomBytes(32)));
  const db = new Database(layout.database);
  onTestFinished(() => db.close());
  const said = [];
  async function start(build = BUILD) {
    await upgrade(db, archives, build, new FakeClock(), { warn() {} });
    announceUpgrade(sqliteKeyValues(db), build, { post: ({ reply }) => said.push(`${reply.title}. ${reply.text}`) });
  }
  return { layout, archives, db, said, start };
}

test.each(Array.from({ length: SCHEMA_VERSION - 1 }, (_, index) => index + 1))(
  'schema %i is backed up as it was, migrated, and announced once, even with no version on record',
  async (schema) => {
    const { archives, db, said, start } = installation(schema);
    await start();
    await start();
    const [{ name, kind }, ...others] = sqliteBackups(db).all();
    expect([db.version, kind, others]).toEqual([SCHEMA_VERSION, 'upgrade', []]);
    expect(await archives.open(archives.pathOf(name), false, ({ metadata }) => metadata.schema_version)).toBe(schema);
    expect(said).toEqual([expect.stringMatching(`now 2.0.0 .*older version.*${name}`)]);
  },
);

test('a first start is no upgrade, but another commit of the same version is', async () => {
  const { archives, said, start } = installation(0);
  await start();
  expect([archives.list(), said]).toEqual([[], []]);
  await start({ ...BUILD, commit: 'def' });
  expect(archives.list()).toHaveLength(1);
  expect(said).toEqual([expect.stringContaining('now 2.0.0 (def). It was 2.0.0 (abc).')]);
});

test('without a backup nothing is migrated, but a version that needs no migration starts and says so', async () => {
  const [old, current] = [installation(1), installation(SCHEMA_VERSION, { version: '1.0.0' })];
  for (const { layout } of [old, current]) writeFileSync(layout.backups, 'in the way');
  await expect(old.start()).rejects.toThrow('could not be backed up first');
  expect(old.db.version).toBe(1);
  await current.start();
  expect(current.said).toEqual([expect.stringContaining('backup before the upgrade failed')]);
});

test('a migration that fails leaves the database as it was, and no backup for each attempt', async () => {
  const { archives, db, start } = installation(1, { sql: 'CREATE TABLE backups (in_the_way);' });
  await expect(start()).rejects.toThrow('not upgraded');
  expect([db.version, archives.list()]).toEqual([1, []]);
});
