import { expect, test, vi } from 'vitest';
import { SECOND } from '../../../core/clock.ts';
import { EMPTY_STATE, withEntries } from '../../../core/model/state.ts';
import { startWorld } from './world.ts';

const OLD = '10.0.0.5:80';
const addressOf = (n) => `10.0.1.${n % 10}:${8000 + n}`;

/** One site, and then 300 more in one change. */
async function importSites() {
  const world = await startWorld({ 'old.lan': [OLD] });
  const { state } = world.source;
  const entries = Array.from({ length: 300 }, (_, n) => {
    const [name, group] = [`app-${n}.lan`, state.group.get('old.lan')];
    const targets = [{ ...group.targets[0], address: addressOf(n) }];
    return [
      { kind: 'group', key: name, value: { ...group, name, targets } },
      { kind: 'host', key: name, value: { ...state.host.get('old.lan'), domain: name, group: name } },
    ];
  });
  world.probes.length = 0;
  follow(world, withEntries(state, entries.flat()));
  return world;
}

function follow(world, state) {
  world.source.state = state;
  world.monitor.follow(state);
}

test('new targets are checked one after another, and hold up no check of an old one', async () => {
  const world = await importSites();
  await world.clock.advance(100);
  world.hangUps.get(OLD)();
  await world.clock.advance(1);
  expect(world.probes.length).toBeLessThan(60);
  expect(world.probes.map(({ address }) => address)).toContain(OLD);
  await world.clock.advance(SECOND);
  expect((await world.reports.report()).targets.filter(({ status }) => status === 'healthy')).toHaveLength(301);
  expect(world.messages).toEqual([]);
});

test("an error in Caddy's log starts a check at once, though the target is far back in the queue", async () => {
  const world = await importSites();
  await world.clock.advance(10);
  const dial = addressOf(299);
  world.monitor.onLogEvent({
    at: world.clock.now(),
    dial,
    cause: { kind: 'refused' },
    request: { host: 'app-299.lan' },
  });
  await world.clock.advance(1);
  expect(world.probes.map(({ address }) => address)).toContain(dial);
});

test('a failure opens its incident at once, though its group still waits to be followed', async () => {
  const world = await importSites();
  await world.clock.advance(SECOND * 6);
  const dial = addressOf(299);
  await world.failRequests('app-299.lan', dial, 2);
  const { state } = world.source;
  const groups = [...state.group].map(([key, group]) => ({ kind: 'group', key, value: { ...group, grace: '1m' } }));
  follow(world, withEntries(state, groups));
  world.monitor.onLogEvent({ at: world.clock.now(), dial, cause: { kind: 'refused' } });
  expect(world.incidents.open().map(({ address }) => address)).toEqual([dial]);
});

test('a large change is followed over several turns, and no reader sees that', async () => {
  const world = await importSites();
  expect(world.hangUps.has(addressOf(299))).toBe(false);
  expect(world.reports.conditionOf(world.source.state.host.get('app-299.lan'))).toBe('unknown');
  expect(world.reports.statusCounts()).toEqual({ healthy: 1, unknown: 300, unhealthy: 0 });
});

test('targets that are removed while they wait for their turn are not checked', async () => {
  const world = await importSites();
  await world.clock.advance(100);
  follow(world, EMPTY_STATE);
  world.probes.length = 0;
  await world.clock.advance(20 * SECOND);
  expect(world.probes).toEqual([]);
});

test('a change leaves the targets of other groups alone', async () => {
  const world = await startWorld({ 'a.lan': [OLD], 'b.lan': ['10.0.0.6:80'] });
  const [a, b] = [...world.monitor.targets()].map((target) => vi.spyOn(target, 'configure'));
  world.put('host', 'b.lan', { ...world.source.state.host.get('b.lan'), enabled: false });
  expect([a.mock.calls.length, b.mock.calls.length]).toEqual([0, 1]);
});
