import { expect, test } from 'vitest';
import { parseEntity } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { readCarriedOver } from '../../../core/nodes/carried-over.ts';
import { dialFilesFor, dialFilesOf, placeholderOf } from '../../../core/nodes/dial-files.ts';
import { poolByAddress } from '../../../core/nodes/file-dialing.ts';

const dialing = { directory: '/dial', groups: new Map([['web', 0]]) };
const groupOf = (name, ...addresses) =>
  parseEntity('group', { name, targets: addresses.map((address) => ({ address })) });
const stateOf = (...groups) => groups.reduce((state, group) => put(state, 'group', group.name, group), EMPTY_STATE);
const namesOf = (group) => [...dialFilesOf(group, dialing).values()];

test("a file's name outlives a swap, holds nobody's text, and is never shared by targets of two shapes", () => {
  expect(namesOf(groupOf('web', 'a:1', 'b:1'))).toEqual(namesOf(groupOf('web', 'a:2', 'b:1')));
  const shapes = [['a:1'], ['https://a:1'], ['h2c://a:1'], ['a:1/v2'], ['a:1', 'b:1']];
  const names = shapes.flatMap((addresses) => namesOf(groupOf('web', ...addresses)));
  expect(new Set(names).size).toBe(6);
  for (const name of names) expect(name).toMatch(/^[0-9a-f]{20}-\d$/);
});

test('only a swapped group has files', () => {
  const state = stateOf(groupOf('web', 'https://a:1/v2'), groupOf('other', 'b:1'));
  expect([...dialFilesFor({ state, draining: ['c:1'], dialing }).values()]).toEqual(['a:1 c:1', 'a:1']);
  expect(dialFilesFor({ state, draining: ['c:1'] }).size).toBe(0);
});

test("the pool gives a swapped target its file's failures, and its own requests only", () => {
  const web = groupOf('web', 'a:2', 'b:1');
  const [first, second] = namesOf(web).map((name) => placeholderOf(dialing, name));
  const pool = new Map([
    [first, { requests: 5, fails: 1 }],
    ['a:1', { requests: 3, fails: 0 }],
    ['a:2', { requests: 2, fails: 0 }],
    // Another group has this address in the config, so Caddy shows only that group's requests under it.
    [second, { requests: 4, fails: 0 }],
    ['b:1', { requests: 1, fails: 0 }],
  ]);
  const entries = poolByAddress(pool, { state: stateOf(web, groupOf('other', 'b:1')), dialing });
  expect(['a:1', 'a:2', 'b:1'].map((dial) => entries.get(dial))).toEqual([
    { requests: 3, fails: 0 },
    { requests: 2, fails: 1 },
    { requests: 5, fails: 0 },
  ]);
});

test('what was carried over opens with and without swapped groups, and names none where there is no directory', () => {
  const read = (text, directory) => readCarriedOver(new Map([['key', text]]), 'key', directory).dialing;
  const stored = '{"draining":[],"dialFileGroups":[["web",0]]}';
  expect([read('{"draining":["a:1"]}', '/dial'), read(stored, '/dial'), read(stored)]).toEqual([
    undefined,
    dialing,
    undefined,
  ]);
});
