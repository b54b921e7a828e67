import { expect, onTestFinished, test } from 'vitest';
import { MINUTE, SECOND } from '../../../core/clock.ts';
import { Incidents } from '../../../core/health/incidents.ts';
import { Steering } from '../../../core/health/steering.ts';
import { Jobs } from '../../../core/jobs.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { FakeClock } from '../../support/clock.ts';
import { startWorld } from './world.ts';

/** Each group has the targets a:80 and b:80. `loads` lists what was out of rotation at each reconcile. */
function begin(groups = ['web']) {
  const [clock, loads, listeners] = [new FakeClock(), [], []];
  let [lastId, given] = [0, undefined];
  const store = { add: (incident) => ({ ...incident, id: ++lastId }), save() {}, unfinished: () => [] };
  const incidents = new Incidents(store, clock);
  const changes = {
    state: EMPTY_STATE,
    onChange: (listener) => listeners.push(listener),
    reconcile: async () => void loads.push([...given].flatMap(([group, out]) => [...out].map((a) => `${group}/${a}`))),
  };
  function set(name, settings) {
    const targets = [{ address: 'a:80' }, { address: 'b:80' }];
    changes.state = put(changes.state, 'group', name, parseEntity('group', { name, targets, ...settings }));
    for (const listener of listeners) listener();
  }
  for (const name of groups) set(name);
  const steering = new Steering(
    incidents,
    { target() {} },
    { name: 'local', setOutOfRotation: (out) => (given = out) },
    changes,
    clock,
    console,
  );
  steering.start(new Jobs(clock, console));
  onTestFinished(() => steering.stop());
  return {
    ...{ clock, loads, set },
    out: () => loads.at(-1) ?? [],
    fail(address, wait, group = 'web') {
      incidents.start(
        { node: 'local', group, address },
        { cause: { kind: 'refused' }, witness: 'probe', reason: '' },
        [],
      );
      return clock.advance(wait);
    },
    mend(address, wait, group = 'web') {
      incidents.close(incidents.openFor({ node: 'local', group, address }), 'recovered');
      return clock.advance(wait);
    },
  };
}

test('a target leaves and returns at once, in the group that found it unhealthy and no other', async () => {
  const { fail, mend, loads, clock } = begin(['web', 'api']);
  await fail('a:80', 100);
  expect(loads).toEqual([['web/a:80']]);
  await clock.advance(MINUTE);
  await mend('a:80', 100);
  expect(loads).toEqual([['web/a:80'], []]);
});

test('when every target is unhealthy none is out, and the first to recover takes the traffic', async () => {
  const { fail, mend, out } = begin();
  await fail('a:80', MINUTE);
  await fail('b:80', MINUTE);
  expect(out()).toEqual([]);
  await mend('b:80', MINUTE);
  expect(out()).toEqual(['web/a:80']);
  // It was out twice, but for one outage, which is no relapse.
  await mend('a:80', 100);
  expect(out()).toEqual([]);
});

test('a lone target, or one whose check Caddy runs, costs no load', async () => {
  const { fail, set, loads } = begin();
  set('web', { path: '/up', expect: '2xx' });
  set('lone', { targets: [{ address: 'a:80' }] });
  await fail('a:80', MINUTE);
  await fail('a:80', MINUTE, 'lone');
  expect(loads).toEqual([]);
});

test('a target that flaps for an hour costs three loads, and returns when it stays well', async () => {
  const { fail, mend, loads, out, clock } = begin();
  for (let round = 0; round < 180; round++) {
    await fail('a:80', 10 * SECOND);
    await mend('a:80', 10 * SECOND);
  }
  expect(loads).toEqual([['web/a:80'], [], ['web/a:80']]);
  await clock.advance(22 * SECOND);
  expect(out()).toEqual([]);
});

test('the wait doubles with each relapse, and ten good minutes forgive them', async () => {
  const { fail, mend, out, clock } = begin();
  async function secondsToReturn() {
    await fail('a:80', MINUTE);
    await mend('a:80', 2 * SECOND);
    let seconds = 0;
    for (; out().length > 0; seconds += 10) await clock.advance(10 * SECOND);
    return seconds;
  }
  const waits = [];
  for (let round = 0; round < 8; round++) waits.push(await secondsToReturn());
  expect(waits).toEqual([0, 30, 60, 120, 240, 480, 600, 600]);
  await clock.advance(11 * MINUTE);
  expect(await secondsToReturn()).toBe(0);
});

test.each([
  ['fails', ({ fail }) => fail('b:80', 0), ['web/b:80']],
  ['is disabled', ({ set }) => set('web', { targets: [{ address: 'a:80' }, { address: 'b:80', enabled: false }] }), []],
])('a target that is waiting returns at once when the other %s', async (_, lose, expected) => {
  const world = begin();
  await world.fail('a:80', MINUTE);
  await world.mend('a:80', MINUTE);
  await world.fail('a:80', MINUTE);
  await world.mend('a:80', 5 * SECOND);
  expect(world.out()).toEqual(['web/a:80']);
  await lose(world);
  await world.clock.advance(100);
  expect(world.out()).toEqual(expected);
});

test.each([
  [0, 1],
  [5, 2],
  [1000, 15],
])('200 targets that die %i ms apart take at most %i loads', async (gap, most) => {
  const groups = Array.from({ length: 200 }, (_, index) => `g${index}`);
  const { fail, loads, out, clock } = begin(groups);
  for (const group of groups) await fail('a:80', gap, group);
  await clock.advance(31 * SECOND);
  expect(out()).toHaveLength(200);
  expect(loads.length).toBeLessThanOrEqual(most);
});

test("a target that only Caddy's log condemned is tried ever less often, and recovers only by serving", async () => {
  const world = await startWorld({ 'app.lan': ['a:80', 'b:80'] });
  const { clock, incidents, monitor } = world;
  world.set('app.lan', { probe: false });
  const group = parseEntity('group', { name: 'app.lan', targets: [{ address: 'a:80' }, { address: 'b:80' }] });
  let [out, loads] = [false, 0];
  const node = { name: 'local', setOutOfRotation: (targets) => (out = targets.size > 0) };
  const changes = { state: put(EMPTY_STATE, 'group', 'app.lan', group), onChange() {}, reconcile: async () => loads++ };
  new Steering(incidents, monitor, node, changes, clock, console).start(new Jobs(clock, console));

  while (clock.now() < new FakeClock().now() + 10 * MINUTE)
    await (out ? clock.advance(SECOND) : world.failRequests('app.lan', 'a:80', 1));
  expect([out, loads, world.titles()]).toEqual([true, 9, ['app.lan is degraded']]);

  await clock.advance(12 * MINUTE);
  expect([out, loads, incidents.open()]).toEqual([false, 10, []]);
});
