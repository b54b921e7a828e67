import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SharingWarnings } from '../../../core/certificates/sharing-warnings.ts';
import { StorageSharing } from '../../../core/certificates/storage-sharing.ts';
import { systemClock } from '../../../core/clock.ts';
import { diff } from '../../../core/model/edits.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { ROOT, storageMachine } from '../../support/node-storage.ts';
import { writeFiles } from '../backup/world.ts';

function begin(machines) {
  const all = Object.entries(machines).map(([name, machine]) => machine.connect(name));
  const [nodes, kv] = [{ all: () => all }, new Map()];
  return { nodes, restart: () => new StorageSharing(nodes, kv, systemClock) };
}

function withRoot(root) {
  const machine = storageMachine();
  writeFiles(machine.directory, { [ROOT]: root });
  return machine;
}

/** As with a storage that is no directory, or one that the SSH user cannot open. */
function withoutFiles(root) {
  const machine = withRoot(root);
  machine.files.replace = machine.files.read = () => Promise.reject(new Error('EACCES'));
  return machine;
}

test('one directory is shared, and a copy of it is not, marker and all', async () => {
  const [a, copy] = [withRoot('root'), storageMachine()];
  const sharing = begin({ a, b: storageMachine(a.directory), copy }).restart();
  await sharing.check();
  cpSync(a.directory, copy.directory, { recursive: true });
  await sharing.check();
  expect(sharing.groups(['a', 'b', 'copy'])).toEqual([['a', 'b'], ['copy']]);
  expect(sharing.between('b', 'copy')).toBe('separate');
});

test('without the files, another root shows a separate storage, and the same root shows nothing', async () => {
  const sharing = begin({ a: withRoot('one'), same: withoutFiles('one'), other: withoutFiles('two') }).restart();
  await sharing.check();
  expect([sharing.between('a', 'same'), sharing.between('a', 'other')]).toEqual(['unknown', 'separate']);
});

test('one directory is not called shared while its Caddys have different roots', async () => {
  const a = withRoot('one');
  const sharing = begin({ a, b: Object.assign(storageMachine(a.directory), { root: 'two' }) }).restart();
  await sharing.check();
  expect(sharing.between('a', 'b')).toBe('unknown');
});

test('what was found stands while a node is away, also across a restart, and is checked when it returns', async () => {
  const a = withRoot('root');
  const b = storageMachine(a.directory);
  const { restart } = begin({ a, b });
  await restart().refresh();
  Object.assign(b, { callsLeft: 0, directory: withRoot('new').directory });
  const sharing = restart();
  await sharing.refresh();
  expect(sharing.between('a', 'b')).toBe('shared');
  b.callsLeft = Number.POSITIVE_INFINITY;
  await sharing.refresh();
  expect(sharing.between('a', 'b')).toBe('separate');
});

test.each([
  ['auto', ['a', 'apart'], /do not share.*What works/, 'warning'],
  ['auto', [], /do not share/, 'warning'],
  ['auto', ['a', 'closed'], /unknown whether/, 'limited'],
  ['auto', ['a', 'b'], undefined, undefined],
  ['auto', ['apart'], undefined, undefined],
  ['dns', ['a', 'apart'], undefined, undefined],
  ['internal', ['a', 'apart'], /trust the root of each/, undefined],
  ['internal', ['a', 'closed'], undefined, undefined],
])('tls=%s on %j', async (tls, on, warning, partState) => {
  const a = withRoot('one');
  const { nodes, restart } = begin({
    a,
    b: storageMachine(a.directory),
    apart: withRoot('two'),
    closed: withoutFiles('one'),
  });
  const warnings = new SharingWarnings(nodes, restart());
  const state = put(
    EMPTY_STATE,
    'host',
    'a.test',
    parseEntity('host', { domain: 'a.test', group: 'a', tls, nodes: on }),
  );
  expect(await warnings.about(state)).toEqual(warning && expect.stringMatching(warning));
  expect(warnings.parts(state)[0]?.state).toBe(partState);
  expect(warnings.alert(state) !== undefined).toBe(partState === 'warning');
  expect((await warnings.after(state, diff(EMPTY_STATE, state))) !== undefined).toBe(partState !== undefined);
});
