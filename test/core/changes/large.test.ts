import { expect, it, onTestFinished, vi } from 'vitest';
import { findChange, undo } from '../../../core/changes/undo.ts';
import { diff } from '../../../core/model/edits.ts';
import { KINDS } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, withEntries } from '../../../core/model/state.ts';
import { addHost } from '../../../core/routing/hosts.ts';
import { nodeWorld } from '../nodes/world.ts';

const HOSTS = 1600;

const addMany = (state) =>
  withEntries(
    state,
    Array.from({ length: HOSTS }, (_, n) => addHost(`h${n}.lan`, { address: '10.0.0.5:80' }, {})(EMPTY_STATE))
      .flatMap((one) => diff(EMPTY_STATE, one))
      .map(({ kind, key, after }) => ({ kind, key, value: after })),
  );

it('a large change lets other work run before its load and before its commit, and is stored and undone whole', async () => {
  const world = nodeWorld();
  const seen = new Set();
  const watcher = setInterval(() =>
    seen.add(`${world.caddy.config.length} served, ${world.changes.state.host.size} stored`),
  );
  await world.apply(addMany).finally(() => clearInterval(watcher));
  expect([...seen]).toEqual(['0 served, 0 stored', `${HOSTS} served, 0 stored`, `${HOSTS} served, ${HOSTS} stored`]);
  expect(diff(world.journal.state(), addMany(EMPTY_STATE))).toEqual([]);

  await world.apply(undo(world.journal, await findChange(world.journal, undefined)));
  expect([world.journal.state(), world.caddy.config]).toEqual([EMPTY_STATE, []]);
});

it('what follows a large change does not read that change again', async () => {
  const world = nodeWorld();
  await world.add('safe.lan', { allow: ['10.0.0.0/8'] }, '10.0.0.6:80');
  await world.apply(addMany);
  const parse = vi.spyOn(KINDS.host.schema, 'parse');
  onTestFinished(() => parse.mockRestore());

  await world.apply(addHost('one.lan', { address: '10.0.0.7:80' }, {}), 'operator');
  expect((await findChange(world.journal, undefined)).edits.map(({ key }) => key)).toEqual(['one.lan', 'one.lan']);
  expect(new Set(parse.mock.calls.map(([{ domain }]) => domain))).toEqual(new Set(['one.lan']));
});
