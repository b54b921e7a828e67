import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { appendFileSync, linkSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { unpack } from '../../../adapters/archive/unpack.ts';
import { unpackDebianPackages } from '../../../adapters/caddy/binary/debian.ts';
import { Database, SCHEMA_VERSION } from '../../../adapters/sqlite/database.ts';
import { sqliteJournal } from '../../../adapters/sqlite/journal.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { stateOfSnapshot } from '../../../adapters/sqlite/snapshots.ts';
import { Refusal } from '../../../core/errors.ts';
import { eventually, scratchDirectory } from '../../support/servers.ts';
import { startTerminal } from '../../support/terminal.ts';
import { countThreads } from '../../support/turns.ts';
import { backupWorld, filesIn, repack, writeFiles } from './world.ts';

const LONG = `certificates/local/${'é'.repeat(100)}/${'x'.repeat(200)}.crt`;
const FILES = { 'certificates/local/a/a.crt': 'cert', 'certificates/local/a/a.key': 'key', [LONG]: 'long', empty: '' };

async function backedUp() {
  const world = backupWorld();
  writeFiles(world.storage, FILES);
  return { ...world, path: await world.take() };
}

function fileWith(bytes) {
  const path = join(scratchDirectory(), 'file');
  writeFileSync(path, bytes);
  return path;
}

const sha256 = (path) => createHash('sha256').update(readFileSync(path)).digest('hex');

const metadata = (change) => (directory) => {
  const path = join(directory, 'metadata.json');
  const json = JSON.parse(readFileSync(path, 'utf8'));
  change(json, directory);
  writeFileSync(path, JSON.stringify(json));
};

const database = (sql) =>
  metadata((json, directory) => {
    new Sqlite(join(directory, 'gatehouse.db')).exec(sql).close();
    json.files['gatehouse.db'] = sha256(join(directory, 'gatehouse.db'));
  });

test('plain tar opens a backup, which holds no master key and reports what it left out', async () => {
  const { storage, backups, archives, vault } = backupWorld();
  writeFiles(storage, { ...FILES, 'locks/a.lock': '', 'autosave.json': 'credentials' });
  symlinkSync('nowhere', join(storage, 'link'));
  const taken = await backups.take('manual', 'a note');
  expect(taken.name).toMatch(/^gatehouse-backup-\d{8}-\d{6}\.tar\.gz$/);
  expect(taken).toMatchObject({
    unreadable: ['link (not a plain file)'],
    checksum: sha256(archives.pathOf(taken.name)),
  });

  const into = scratchDirectory();
  execFileSync('tar', ['-xzf', archives.pathOf(taken.name), '-C', into]);
  expect(readdirSync(into).sort()).toEqual(['caddy', 'gatehouse.db', 'metadata.json']);
  expect(filesIn(join(into, 'caddy'))).toEqual(FILES);
  expect(JSON.stringify(filesIn(into))).not.toContain(vault.passphrase);
  expect(JSON.parse(filesIn(into)['metadata.json'])).toMatchObject({
    schema_version: SCHEMA_VERSION,
    note: 'a note',
    caddy_files: 4,
    master_key_fingerprint: vault.fingerprint,
    files: { 'gatehouse.db': sha256(join(into, 'gatehouse.db')) },
  });
});

test('an archive that was unpacked and packed again restores', async () => {
  const { path } = await backedUp();
  const litter = (directory) => writeFiles(directory, { '._gatehouse.db': 'x', 'caddy/._a': 'x', '.DS_Store': 'x' });
  for (const again of [
    repack(path, litter),
    repack(path, undefined, ['--format=posix', 'metadata.json', 'caddy', 'gatehouse.db']),
    repack(path, undefined, ['--transform=s,^\\.,folder,', '.']),
    fileWith(gunzipSync(readFileSync(path))),
  ]) {
    const fresh = backupWorld();
    await fresh.restore(again);
    expect(filesIn(fresh.storage)).toEqual(FILES);
  }
});

test('a bad archive is refused with its reason, and changes nothing', async () => {
  const { path, restore, layout, storage, backups, archives } = await backedUp();
  const bytes = readFileSync(path);
  const encrypted = readFileSync((await archives.encrypt(basename(path))).path);
  const other = await backedUp();
  const renamed = (to) => repack(path, undefined, ['-P', `--transform=s,^./caddy/empty,${to},`, '.']);
  const cases = [
    [/cut short/, fileWith(bytes.subarray(0, bytes.length / 2))],
    [/cut short/, fileWith(bytes.subarray(0, -1))],
    [/cut short/, fileWith(gunzipSync(bytes).subarray(0, 5000))],
    [/cut short/, fileWith(encrypted.subarray(0, -1))],
    [/cannot be used/, fileWith(Buffer.from(bytes).fill(7, 500, 504))],
    [/cannot be used/, fileWith('')],
    [/cannot be used/, fileWith('hello')],
    [/no file/, scratchDirectory()],
    [/different master key/, (await other.archives.encrypt(basename(other.path))).path],
    [/altered/, repack(path, (at) => appendFileSync(join(at, 'gatehouse.db'), 'x'))],
    [/missing/, repack(path, (at) => rmSync(join(at, 'caddy/empty')))],
    [/was added/, repack(path, (at) => writeFiles(at, { 'caddy/more': 'x' }))],
    [/not a Gatehouse backup/, repack(path, undefined, ['caddy'])],
    [/twice/, repack(path, undefined, ['--hard-dereference', '.', 'gatehouse.db'])],
    [/link/, repack(path, (at) => symlinkSync('empty', join(at, 'caddy/link')))],
    [/link/, repack(path, (at) => linkSync(join(at, 'caddy/empty'), join(at, 'caddy/link')))],
    [/outside/, renamed('../escaped')],
    [/outside/, renamed(join(layout.root, 'escaped'))],
    [/clash/, renamed('gatehouse.db/metadata.json')],
    [
      /format is 2.*Upgrade/,
      repack(
        path,
        metadata((json) => json.format_version++),
      ),
    ],
    [
      /newer Gatehouse/,
      repack(
        path,
        metadata((json) => json.schema_version++),
      ),
    ],
    [/newer Gatehouse/, repack(path, database('PRAGMA user_version = 9999'))],
    [/cannot be read/, repack(path, database("INSERT INTO entities VALUES ('host', 'a', '{')"))],
  ];
  for (const [index, [reason, file]] of cases.entries()) {
    const error = await restore(file).catch((thrown) => thrown);
    expect(error, `case ${index}`).toBeInstanceOf(Refusal);
    expect(error.message, `case ${index}`).toMatch(reason);
  }
  expect(filesIn(storage)).toEqual(FILES);
  expect(backups.list()).toHaveLength(1);
  expect(readdirSync(layout.scratch)).toEqual([]);
});

test('unpacking stops at the stated size and entry count', async () => {
  const { path } = await backedUp();
  const within = (limits) => unpack(path, scratchDirectory(), () => true, limits);
  await expect(within({ bytes: 1024, entries: 100 })).rejects.toThrow(/more than the limit of 1/);
  await expect(within({ bytes: 2 ** 30, entries: 3 })).rejects.toThrow(/more than 3 entries/);
});

test('a large database is checked on a thread, and is refused there if it is damaged', { tags: ['full'] }, async () => {
  const path = join(scratchDirectory(), 'large.db');
  const db = new Database(path).migrate();
  sqliteJournal(db).store([{ kind: 'group', key: 'web', after: { name: 'web' } }]);
  sqliteKeyValues(db).set('filler', 'x'.repeat(9_000_000));
  db.close();
  const { result: state, threads } = await countThreads(() => stateOfSnapshot(path));
  expect([state.group.get('web')?.policy, threads]).toEqual(['round_robin', 1]);

  writeFileSync(path, readFileSync(path).fill(0xff, 4_000_000, 4_100_000));
  const error = await stateOfSnapshot(path).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(Refusal);
  expect(error.message).toMatch(/^The archive's database cannot be read/);
});

test('the age tool opens what is sent, and what it encrypts restores', { timeout: 180_000 }, async ({ skip }) => {
  const tool = await unpackDebianPackages(['age'], { cacheDir: '.cache', log: { info() {} } }).catch((error) => {
    if (process.env.CI === 'true') throw error;
    skip(`Debian's age is not available: ${error.message}`);
  });
  const { path, archives, vault, restores } = await backedUp();
  async function age(args, prompts) {
    const terminal = startTerminal([join(tool.root, 'usr/bin/age'), ...args], { env: { PATH: process.env.PATH } });
    for (const prompt of prompts) {
      await eventually(() => expect(terminal.raw()).toContain(prompt));
      terminal.type(`${vault.passphrase}\n`);
    }
    const code = await terminal.exited;
    await terminal.close();
    expect(code, terminal.raw()).toBe(0);
  }
  const [plain, theirs] = ['plain', 'theirs'].map((name) => join(scratchDirectory(), name));
  await age(['-d', '-o', plain, (await archives.encrypt(basename(path))).path], ['Enter passphrase']);
  expect(sha256(plain)).toBe(sha256(path));
  await age(['-p', '-o', theirs, path], ['Enter passphrase', 'Confirm passphrase']);
  expect((await restores.preview(theirs)).archive.certificates).toBe(2);
});
