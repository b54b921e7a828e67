import { generateKeyPairSync, randomBytes } from 'node:crypto';
import {
  chownSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diff } from '../../../core/model/edits.ts';
import { withoutUnreadableSecrets } from '../../../core/model/sealed.ts';
import { setting } from '../../../core/model/setting.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { CaddyRefused } from '../../../core/nodes/caddy-api.ts';
import { addHost } from '../../../core/routing/hosts.ts';
import { setBasicLogin } from '../../../core/security/logins.ts';
import { Vault } from '../../../core/vault.ts';
import { states } from '../../support/arbitraries.ts';
import { SEEDED } from '../../support/properties.ts';
import { scratchDirectory } from '../../support/servers.ts';
import { backupWorld, filesIn, repack, writeFiles } from './world.ts';

const ROOT = 'pki/authorities/local/root.crt';
const newKey = () =>
  generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'sec1', format: 'pem' });

async function archiveWith(files) {
  const world = backupWorld();
  writeFiles(world.storage, files);
  await world.set('backup.keep', '3');
  await world.become({ ...world.changes.state, group: someState.group, host: someState.host });
  return world.take();
}

const anyState = states(['127.0.0.1:1', '127.0.0.1:2']);
const someState = fc.sample(anyState, SEEDED).find((state) => state.host.size > 0);

test('any state survives the round trip, over any other, and so does the way back', { timeout: 120_000 }, async () => {
  const { become, take, restore, journal, archives } = backupWorld();
  const roundTrip = fc.asyncProperty(anyState, anyState, async (saved, later) => {
    await become(saved);
    const path = await take();
    await become(later);
    const { safetyBackup } = await restore(path);
    expect(diff(journal.state(), saved)).toEqual([]);
    expect(diff(await archives.open(archives.pathOf(safetyBackup), false, ({ state }) => state), later)).toEqual([]);
  });
  await fc.assert(roundTrip, { ...SEEDED, numRuns: 12 });
});

test('a renewed key stays, a damaged one comes back, and what is replaced is kept', async () => {
  const [old, renewed] = [newKey(), newKey()];
  const path = await archiveWith({ 'a/a.key': old, 'b/b.key': old, 'c/c.key': old, [ROOT]: 'theirs' });
  const { storage, restore } = backupWorld();
  writeFiles(storage, { 'a/a.key': renewed, 'b/b.key': old.slice(0, 50), 'd/d.key': renewed, [ROOT]: 'ours' });
  await restore(path);
  const files = filesIn(storage);
  expect(files).toMatchObject({ 'a/a.key': renewed, 'b/b.key': old, 'c/c.key': old, 'd/d.key': renewed });
  expect(files[ROOT]).toBe('theirs');
  expect(Object.values(filesIn(join(storage, '.gatehouse-replaced')))).toContain('ours');
});

test('only the folders that differ are unpacked, each of them whole', async () => {
  const { storage, archives, take, restore } = backupWorld();
  const files = { 'same/a': '1', 'lost/a': '2', 'lost/b': '3', 'changed/a': '4', 'changed/b': '5', top: '6' };
  writeFiles(storage, files);
  const path = await take();
  expect((await restore(path)).caddyFiles).toBe(0);
  rmSync(join(storage, 'lost/a'));
  writeFiles(storage, { 'changed/b': 'newer' });

  const inFolder = repack(path, undefined, ['--transform=s,^[.],folder,', '.']);
  for (const archive of [path, inFolder]) {
    const differing = await archives.open(archive, false, (verified) => archives.differingCaddyFiles(verified));
    const unpacked = await archives.open(archive, differing, ({ caddyDirectory }) => filesIn(caddyDirectory));
    expect(Object.keys(unpacked).sort()).toEqual(['changed/a', 'changed/b', 'lost/a', 'lost/b']);
  }
  expect((await restore(inFolder)).caddyFiles).toBe(2);
  expect(filesIn(storage)).toMatchObject({ ...files, 'changed/b': 'newer' });
});

test.each([
  ['replaced', (path, other) => copyFileSync(other, path), 'changed after it was approved'],
  ['damaged', (path) => writeFileSync(path, readFileSync(path).fill(0, 100, 200)), 'cannot be used'],
])('an archive that is %s after its preview is not restored', async (_how, change, refusal) => {
  const [path, other] = [await archiveWith({}), await archiveWith({ 'a/a.key': newKey() })];
  const { approve, journal } = backupWorld();
  const restore = await approve(path);
  change(path, other);
  await expect(restore()).rejects.toThrow(refusal);
  expect(journal.recent(1)).toEqual([]);
});

test('nor is one that is replaced just before its files are unpacked', async () => {
  const [path, other] = [await archiveWith({ 'a/a.key': newKey() }), await archiveWith({ 'a/a.key': newKey() })];
  const { archives, restore, storage } = backupWorld();
  const compare = archives.differingCaddyFiles.bind(archives);
  archives.differingCaddyFiles = (archive) => compare(archive).finally(() => copyFileSync(other, path));
  await expect(restore(path)).rejects.toThrow('changed after it was approved');
  expect(existsSync(join(storage, 'a'))).toBe(false);
});

test('a refused restore leaves every file as it was, also behind a link', async () => {
  const path = await archiveWith({ 'certificates/a/a.key': newKey(), 'acme/new.key': newKey(), [ROOT]: 'theirs' });
  const { storage, restore, caddy, journal } = backupWorld();
  const [elsewhere, key] = [scratchDirectory(), newKey()];
  writeFiles(elsewhere, { 'a/a.key': key });
  writeFiles(storage, { [ROOT]: 'ours' });
  symlinkSync(elsewhere, join(storage, 'certificates'));
  const before = filesIn(storage);
  caddy.deliver = () => Promise.reject(new CaddyRefused('no'));
  await expect(restore(path)).rejects.toThrow('Caddy refused');
  expect(filesIn(storage)).toEqual(before);
  expect(filesIn(elsewhere)).toEqual({ 'a/a.key': key });
  expect(journal.recent(1)).toEqual([]);
});

test('nothing is restored without a safety backup, or without the certificates', async () => {
  const path = await archiveWith({ 'acme/new.key': newKey() });
  const { layout, storage, restore, journal } = backupWorld();
  mkdirSync(layout.backups);
  symlinkSync('/dev/full', join(layout.backups, '.partial'));
  await expect(restore(path)).rejects.toThrow(/safety backup failed.*ENOSPC/);
  writeFiles(storage, { acme: 'a file in the way' });
  await expect(restore(path)).rejects.toThrow(/could not be put back/);
  expect(journal.recent(1)).toEqual([]);
  rmSync(join(storage, 'acme'));
  expect(setting((await restore(path)).state, 'backup.keep')).toBe('3');
});

test.runIf(process.getuid() === 0)("restored files belong to the owner of Caddy's storage", async () => {
  const { storage, restore } = backupWorld();
  mkdirSync(storage);
  chownSync(storage, 1234, 1234);
  await restore(await archiveWith({ 'a/b/c.key': 'key' }));
  expect(['a', 'a/b', 'a/b/c.key'].map((path) => statSync(join(storage, path)).uid)).toEqual([1234, 1234, 1234]);
});

test('secrets that another master key cannot open are named for what they are', () => {
  const seal = (secret) => new Vault(randomBytes(32)).seal(secret);
  const site = setBasicLogin('a.lan', 'ann', seal('hash'))(addHost('a.lan', { address: '10.0.0.5:80' })(EMPTY_STATE));
  const state = put(site, 'certificate', 'b.lan', { chain: 'chain', key: seal('key') });
  expect(withoutUnreadableSecrets(state, undefined).lost).toEqual([
    'the certificate key of b.lan',
    'the passwords of a.lan (nobody could log in)',
  ]);
});
