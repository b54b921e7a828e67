import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { startWorld } from './world.ts';

const A = '10.0.0.5:80';
const TEN = Array.from({ length: 10 }, (_, n) => `10.0.0.5:${8000 + n}`);
const oneSite = () => startWorld({ 'app.lan': [A] });
const tenSites = () => startWorld(Object.fromEntries(TEN.map((address, n) => [`s${n}.lan`, [address]])));

/** Fails the addresses, and resolves to the incidents, each with the time since the first probe that followed. */
async function outage(world, addresses, kind) {
  world.probes.length = 0;
  for (const address of addresses) world.failing.set(address, kind);
  await world.clock.advance(30 * SECOND);
  return world.incidents.open().map(({ cause, openedAt }) => ({ ...cause, after: openedAt - world.probes[0].at }));
}

const within = (limit) => expect.toSatisfy((time) => time <= limit);

/** Moves to that long before the next probe of a lone target. */
async function beforeNextProbe(world, lead) {
  const seen = world.probes.length;
  while (world.probes.length === seen) await world.clock.advance(SECOND);
  await world.clock.advance(world.probes.at(-1).at + 10 * SECOND - lead - world.clock.now());
}

describe.each([
  ['runs checks', true],
  ['cannot run checks', false],
])('when Caddy %s', (_title, probes) => {
  async function begin(start = oneSite) {
    const world = await start();
    world.caddy.probes = probes;
    return world;
  }

  test('a machine that drops all packets is known within 2.6 s of a probe', async () => {
    expect(await outage(await begin(), [A], 'no-answer')).toEqual([{ kind: 'no-answer', after: within(2600) }]);
  });

  test('one silent target prompts its neighbours', async () => {
    const world = await begin(tenSites);
    expect(await outage(world, TEN, 'no-answer')).toEqual(TEN.map(() => ({ kind: 'no-answer', after: within(3300) })));
    expect(world.messages).toHaveLength(1);
  });

  test('an app that accepts and never answers is known within a second of the first timeout', async () => {
    expect(await outage(await begin(), [A], 'timeout')).toEqual([{ kind: 'timeout', after: within(6000) }]);
  });

  test.each([
    [5, '5s'],
    [3000, '5s'],
    [5, '1s'],
  ])(
    'packets dropped for 1.5 s are no outage of an app that takes %i ms, with timeout=%s',
    async (latency, timeout) => {
      const world = await begin();
      world.latencies.set(A, latency);
      world.set('app.lan', { timeout });
      for (let lead = 1500; lead > -4000; lead -= 125) {
        await world.clock.advance(20 * SECOND);
        await beforeNextProbe(world, Math.max(lead, 0));
        await world.clock.advance(Math.max(-lead, 0));
        await world.fail(A, 1500, 'no-answer');
        world.failing.delete(A);
      }
      expect(world.store.since(0)).toEqual([]);
    },
  );

  test('an app that takes 3 s raises nothing, and gets one request an interval', async () => {
    const world = await begin();
    world.latencies.set(A, 3 * SECOND);
    await world.clock.advance(20 * SECOND);
    world.probes.length = world.caddyProbes.length = 0;
    await world.clock.advance(10 * MINUTE);
    expect([world.probes.length, world.caddyProbes.length, world.store.since(0)]).toEqual([60, 0, []]);
  });

  test('a killed process is known within a second of its hang-up', async () => {
    const world = await begin();
    world.failing.set(A, 'refused');
    world.hangUps.get(A)();
    await world.clock.advance(SECOND);
    expect(world.titles()).toEqual(['app.lan is down']);
  });
});

test("Caddy's dial timeout shortens the checks of the whole machine, but alone proves nothing", async () => {
  const world = await tenSites();
  for (const name of TEN.keys()) world.set(`s${name}.lan`, { interval: '1h' });
  await world.clock.advance(10 * SECOND);
  const dialTimesOut = async () => {
    const request = { host: 's0.lan', path: '/' };
    world.monitor.onLogEvent({ at: world.clock.now(), dial: TEN[0], cause: { kind: 'no-answer' }, request });
    await world.clock.advance(1200);
  };
  for (let blip = 0; blip < 5; blip++) {
    await dialTimesOut();
    await world.clock.advance(10 * SECOND);
  }
  expect(world.store.since(0)).toEqual([]);
  for (const address of TEN) world.failing.set(address, 'no-answer');
  await dialTimesOut();
  expect(world.incidents.open()).toHaveLength(10);
});

describe.each(['certificate', 'refused', 'no-answer', 'timeout'])('a target that only the probe finds %s', (kind) => {
  async function begin() {
    const world = await startWorld({});
    world.failingFromHere.set(A, kind);
    world.put('group', 'app.lan', { name: 'app.lan', targets: [{ address: A }] });
    world.put('host', 'app.lan', { domain: 'app.lan', group: 'app.lan', tls: 'off' });
    await world.clock.advance(MINUTE);
    return world;
  }

  test('is healthy, and is probed through Caddy from then on', async () => {
    const world = await begin();
    world.probes.length = world.caddyProbes.length = 0;
    await world.clock.advance(HOUR);
    expect([world.probes.length, world.caddyProbes.length, world.store.since(0)]).toEqual([within(7), 360, []]);
    expect((await world.health()).status).toBe('healthy');
    await world.fail(A, 15 * SECOND, 'no-answer');
    expect(await world.health()).toMatchObject({ status: 'unhealthy', reason: 'no answer to a connection attempt' });
  });

  test('is unknown while Caddy runs no checks', async () => {
    const world = await begin();
    world.caddy.probes = false;
    await world.clock.advance(MINUTE);
    expect(await world.health()).toMatchObject({ status: 'unknown', reason: expect.stringContaining('only Caddy') });
    world.caddy.probes = true;
    await world.clock.advance(10 * SECOND);
    expect([(await world.health()).status, world.store.since(0)]).toEqual(['healthy', []]);
  });
});

test('Caddy is asked at the check that decides, and not at those before', async () => {
  const world = await oneSite();
  world.probes.length = world.caddyProbes.length = 0;
  world.failing.set(A, 'refused');
  world.hangUps.get(A)();
  await world.clock.advance(750);
  expect([world.probes.length, world.caddyProbes.length, world.incidents.open().length]).toEqual([3, 1, 1]);
});

test.each(['certificate', 'refused', 'no-answer', 'timeout'])(
  'a target that the probe reached, and that only it then finds %s, raises nothing',
  async (kind) => {
    const world = await oneSite();
    world.failingFromHere.set(A, kind);
    await world.clock.advance(MINUTE);
    expect([(await world.health()).status, world.store.since(0)]).toEqual(['healthy', []]);
  },
);

test("the probe's own verdict stands where Caddy has never got through", async () => {
  const world = await oneSite();
  world.caddy.probes = false;
  world.failingFromHere.set(A, 'certificate');
  await world.clock.advance(MINUTE);
  expect(await world.health()).toMatchObject({ status: 'unhealthy', reason: 'certificate not trusted' });
  world.caddy.probes = true;
  await world.clock.advance(MINUTE);
  expect((await world.health()).status).toBe('healthy');
});

test("an app that Caddy's idle connection takes up raises nothing, until it really hangs", async () => {
  const world = await oneSite();
  world.serial.add(A);
  await world.clock.advance(MINUTE);
  expect([[...world.withoutKeepAlive], world.store.since(0)]).toEqual([[A], []]);
  expect(await outage(world, [A], 'timeout')).toEqual([{ kind: 'timeout', after: within(6000) }]);
  world.serial.clear();
  await world.mend(A, MINUTE);
  expect([...world.withoutKeepAlive]).toEqual([]);
});

test('an app that hangs before its first answer is known as soon as one that hangs later', async () => {
  const world = await startWorld({});
  world.serial.add(A);
  world.put('group', 'app.lan', { name: 'app.lan', targets: [{ address: A }] });
  world.put('host', 'app.lan', { domain: 'app.lan', group: 'app.lan', tls: 'off' });
  expect(await outage(world, [A], 'timeout')).toEqual([{ kind: 'timeout', after: within(12_000) }]);
});

test('a target that Caddy reached only by chance goes back to the probe', async () => {
  const world = await oneSite();
  world.failingFromHere.set(A, 'closed');
  await world.clock.advance(MINUTE);
  world.failingFromHere.clear();
  await world.clock.advance(2 * MINUTE);
  world.probes.length = world.caddyProbes.length = 0;
  await world.clock.advance(MINUTE);
  expect([world.probes.length, world.caddyProbes.length]).toEqual([6, 0]);
});

test.each([
  ['removed', { targets: [{ address: '10.0.0.6:80' }] }],
  ['no longer probed', { probe: false }],
])('keep-alive comes back for a target that is %s', async (_, settings) => {
  const world = await oneSite();
  world.serial.add(A);
  await world.clock.advance(MINUTE);
  expect([...world.withoutKeepAlive]).toEqual([A]);
  world.set('app.lan', settings);
  expect([...world.withoutKeepAlive]).toEqual([]);
});
