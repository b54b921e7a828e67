import { execFileSync } from 'node:child_process';
import {
  chownSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lackingNodes } from '../../../core/backup/archive.ts';
import { backupStatus, backupTakenMessage } from '../../../core/backup/messages.ts';
import { DAY } from '../../../core/clock.ts';
import { drop, put } from '../../../core/model/state.ts';
import { CaddyRefused } from '../../../core/nodes/caddy-api.ts';
import { nodeEntity, ROOT, storageMachine } from '../../support/node-storage.ts';
import { scratchDirectory } from '../../support/servers.ts';
import { backupWorld, filesIn, repack, writeFiles } from './world.ts';

const FOREVER = Number.POSITIVE_INFINITY;
const filesOf = (owner) => ({
  [ROOT]: `root of ${owner}`,
  'pki/authorities/local/root.key': `key of ${owner}`,
  [`certificates/ca/${owner}/${owner}.crt`]: `certificate of ${owner}`,
});
const stored = ({ directory }) =>
  Object.fromEntries(
    Object.entries(filesIn(directory)).filter(([path]) => !/^\.gatehouse-(marker|replaced)/.test(path)),
  );
const listing = (path) => execFileSync('tar', ['-tzf', path]).toString().trim().split('\n');

function refill({ directory }, files) {
  for (const name of readdirSync(directory)) rmSync(join(directory, name), { recursive: true });
  writeFiles(directory, files);
}

/** `a` and `b` share a storage, and `c` has its own. */
async function begin() {
  const [a, c] = [storageMachine(), storageMachine()];
  const machines = { a, b: storageMachine(a.directory), c };
  const world = backupWorld({ machines });
  writeFiles(world.storage, filesOf('local'));
  writeFiles(a.directory, filesOf('pair'));
  writeFiles(c.directory, filesOf('c'));
  await world.become(
    Object.keys(machines).reduce((state, name) => put(state, 'node', name, nodeEntity(name)), world.changes.state),
  );
  return { ...world, ...machines, machines };
}

test('each storage is in a backup once, and comes back to each of its nodes', async () => {
  const { a, c, backups, archives, restore, layout } = await begin();
  const taken = await backups.take('manual');
  expect([taken.lacks, taken.certificates]).toEqual([undefined, 3]);
  const path = archives.pathOf(taken.name);
  expect(listing(path).filter((name) => /root\.crt|marker/.test(name))).toEqual(
    ['caddy', 'nodes/a', 'nodes/c'].map((folder) => `${folder}/${ROOT}`),
  );
  refill(a, { [ROOT]: 'a new root' });
  refill(c, { [ROOT]: 'another' });
  expect(await restore(path)).toMatchObject({ nodeFiles: 6, waitingNodes: [] });
  expect([stored(a), stored(c)]).toEqual([filesOf('pair'), filesOf('c')]);
  expect(Object.values(filesIn(join(a.directory, '.gatehouse-replaced')))).toEqual(['a new root']);
  expect(readdirSync(layout.restoring)).toEqual([]);
});

test.runIf(process.getuid() === 0)(
  "a storage that is gone is made again, and all of it is given to Caddy's user",
  async () => {
    const { c, take, restore } = await begin();
    const path = await take();
    chownSync(c.directory, 1234, 1234);
    c.directory = join(c.directory, 'share/caddy');
    await restore(path);
    expect(stored(c)).toEqual(filesOf('c'));
    expect(['..', '.', 'pki', ROOT].map((name) => statSync(join(c.directory, name)).uid)).toEqual([
      1234, 1234, 1234, 1234,
    ]);
  },
);

test('the archive of format-nodes restores whole, and says what it lacks', async () => {
  const machines = { a: storageMachine(), b: storageMachine(), c: storageMachine(), d: storageMachine() };
  const { restore, storage } = backupWorld({ machines });
  const { archive, state } = await restore(join(import.meta.dirname, '../../fixtures/format-nodes/backup.tar.gz'));
  expect([...state.node.values()]).toEqual(Object.keys(machines).map(nodeEntity));
  expect(filesIn(storage)).toEqual(filesOf('local'));
  expect(Object.values(machines).map(stored)).toEqual([filesOf('pair'), filesOf('pair'), {}, filesOf('local')]);
  expect(lackingNodes(archive)).toEqual([{ node: 'c', reason: 'the link is down', away: true }]);
});

test('with one node, an archive says nothing of nodes', async () => {
  const { take } = backupWorld();
  const metadata = execFileSync('tar', ['-xzOf', await take(), 'metadata.json']).toString();
  expect(metadata).not.toContain('node');
});

test('a backup says which node it lacks, unless another has the same storage', async () => {
  const { a, c, backups, clock } = await begin();
  await backups.take('manual');
  a.callsLeft = c.callsLeft = 0;
  const taken = await backups.take('manual');
  expect(taken.lacks).toEqual([{ node: 'c', reason: 'the link is down', away: true }]);
  expect(backupTakenMessage(taken)).toMatchObject({ status: 'warning', text: expect.stringContaining('of c') });
  expect(backupStatus(backups.list(), 1, false, undefined, clock.now()).state).toBe('warning');
});

test("a directory that lacks the CA which Caddy uses is not taken for that Caddy's storage", async () => {
  const { c, backups } = await begin();
  c.root = 'the root inside a container';
  expect((await backups.take('manual')).lacks).toMatchObject([{ node: 'c', reason: expect.stringContaining('CA') }]);
});

test('backups that lack a node do not push out the last one that has it', async () => {
  const { c, backups, clock } = await begin();
  const names = [];
  for (const callsLeft of [FOREVER, FOREVER, 0, 0, 0]) {
    c.callsLeft = callsLeft;
    clock.time += DAY;
    names.push((await backups.take('scheduled')).name);
  }
  await backups.prune(2, []);
  expect(backups.list().map(({ name }) => names.indexOf(name))).toEqual([4, 3, 1]);
});

test('wherever the link is lost, a restore finishes when the node returns, also after a restart', {
  timeout: 120_000,
  tags: ['full'],
}, async () => {
  const { c, take, restore, nodeRestores, said, layout } = await begin();
  const path = await take();
  let cutOffs = 0;
  for (let calls = 0, wasCut = true; wasCut; calls += 5) {
    refill(c, { [ROOT]: 'a new root', 'pki/authorities/local/root.key': 'a new key' });
    c.callsLeft = calls;
    said.length = 0;
    const { waitingNodes } = await restore(path);
    wasCut = c.callsLeft <= 0;
    cutOffs += waitingNodes.length;
    c.callsLeft = FOREVER;
    await nodeRestores().finish();
    expect(stored(c), `after ${calls} calls`).toEqual(filesOf('c'));
    expect(said.map(({ title }) => title)).toEqual(waitingNodes.map((name) => `The restore has finished on ${name}`));
    expect(readdirSync(layout.restoring)).toEqual([]);
  }
  expect(cutOffs).toBeGreaterThan(5);
});

test('a refused restore is taken back on each node, on one that was lost meanwhile when it returns', async () => {
  const { a, c, take, restore, set, caddy, changes, become, nodeRestores } = await begin();
  await set('trusted_proxies', '10.0.0.1');
  const path = await take();
  await become({ ...changes.state, setting: new Map() });
  const now = { [ROOT]: 'a new root' };
  for (const machine of [a, c]) refill(machine, now);
  caddy.deliver = async () => {
    expect(stored(c)).toMatchObject(filesOf('c'));
    c.callsLeft = 0;
    throw new CaddyRefused('no');
  };
  await expect(restore(path)).rejects.toThrow('refused');
  expect(stored(a)).toEqual(now);
  c.callsLeft = FOREVER;
  await nodeRestores().finish();
  expect(stored(c)).toEqual(now);
});

test.each([
  ['removed', ({ become, changes }) => become(drop(changes.state, 'node', 'c'))],
  ['restored to before', ({ restore }, safetyBackup) => restore(safetyBackup)],
])('a node that is %s while it is away gets nothing', async (_what, act) => {
  const world = await begin();
  const { c, take, restore, archives, nodeRestores, layout } = world;
  const path = await take();
  refill(c, {});
  c.callsLeft = 0;
  const { safetyBackup } = await restore(path);
  expect(nodeRestores().parts()).toMatchObject([{ name: 'A restore waits for c', state: 'warning' }]);
  await act(world, archives.pathOf(safetyBackup));
  c.callsLeft = FOREVER;
  await nodeRestores().finish();
  expect([stored(c), readdirSync(layout.restoring)]).toEqual([{}, []]);
});

test('nothing is written through a link in the storage, and the status says why the restore waits', async () => {
  const { c, take, restore, nodeRestores } = await begin();
  const [path, outside] = [await take(), scratchDirectory()];
  refill(c, { [ROOT]: 'root of c' });
  symlinkSync(outside, join(c.directory, 'certificates'));
  expect((await restore(path)).waitingNodes).toEqual(['c']);
  const later = nodeRestores();
  await later.finish();
  expect(later.parts()[0].detail).toContain('certificates (not a plain file) is in the way');
  expect(readdirSync(outside)).toEqual([]);
});

test('a backup is not whole while a restore waits for a node', async () => {
  const { c, take, restore, backups, nodeRestores } = await begin();
  const path = await take();
  refill(c, { [ROOT]: 'a new root' });
  symlinkSync(scratchDirectory(), join(c.directory, 'certificates'));
  await restore(path);
  rmSync(join(c.directory, 'certificates'));
  expect((await backups.take('scheduled')).lacks).toMatchObject([
    { node: 'c', reason: 'a restore has not finished there' },
  ]);

  await nodeRestores().finish();
  expect((await backups.take('scheduled')).lacks).toBeUndefined();
});

test.each(['..', 'nodes/../..', '/etc', ''])(
  'an archive that has a node in the folder "%s" is refused',
  async (folder) => {
    const { take, restore } = await begin();
    const altered = repack(await take(), (directory) => {
      const metadata = JSON.parse(readFileSync(join(directory, 'metadata.json'), 'utf8'));
      metadata.nodes[0].folder = folder;
      writeFileSync(join(directory, 'metadata.json'), JSON.stringify(metadata));
    });
    await expect(restore(altered)).rejects.toThrow('metadata.json is damaged');
  },
);

test("a name in a node's listing cannot lead out of the copy", async () => {
  const [machine, parent] = [storageMachine(scratchDirectory()), scratchDirectory()];
  writeFiles(machine.directory, { outside: 'text', [`storage/${ROOT}`]: 'root' });
  machine.directory = join(machine.directory, 'storage');
  machine.files.list = async () => [{ name: '../outside', kind: 'file' }];
  const leftOut = await machine.connect('a').storage.copyTo(join(parent, 'copy'));
  expect(leftOut).toEqual([expect.stringContaining('not a usable name')]);
  expect(existsSync(join(parent, 'outside'))).toBe(false);
});
