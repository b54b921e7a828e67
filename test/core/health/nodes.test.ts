import { describe, expect, test } from 'vitest';
import { nodeLogsService } from '../../../bot/wiring/node-logs.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { startNodes } from './nodes-world.ts';

const BOTH = ['local', 'edge'];
const [A, B] = ['10.0.0.5:80', '10.0.0.6:80'];
const APP = { 'app.lan': [A] };

describe('a target that all nodes lose', () => {
  test.each(['refused', 'no-answer', 'timeout'])('is one alert and one recovery, after %s', async (kind) => {
    // Each node checks at its own moments, so the outage begins at several points of the interval.
    for (const offset of [0, 2.5, 5, 7.5]) {
      const world = await startNodes(['local'], APP);
      world.set('group', 'other', { name: 'other', targets: [{ address: '127.0.0.1:80' }] });
      world.addNode('edge');
      world.set('group', 'app.lan', { targets: [{ address: B }] });
      world.edge.latencies.set(B, 200);
      await world.clock.advance((20 + offset) * SECOND);

      await world.fail(BOTH, B, kind, 30 * SECOND);
      expect(world.titles()).toEqual([expect.stringMatching(/app.lan is down$/)]);
      expect(world.messages[0].rows).toMatchObject([{ text: `${B} unhealthy` }]);
      expect(world.messages[0].buttons.map(({ label }) => label)).toContain('Correct the address');
      expect([world.condition('app.lan'), world.health.statusCounts().unhealthy]).toEqual(['down', 1]);

      await world.fail(BOTH, B, undefined, 30 * SECOND);
      expect(world.titles().slice(1)).toEqual([expect.stringMatching(/app.lan recovered$/)]);
    }
  });

  test('is announced as soon as one node alone would announce it', async () => {
    const world = await startNodes(BOTH, APP);
    await world.fail(BOTH, A, 'refused', 0);
    world.edge.hangUps.get(A)();
    await world.clock.advance(SECOND);
    expect(world.titles()).toEqual(['app.lan is down']);
  });

  test('is acknowledged once, flaps in one message and settles in one', async () => {
    const world = await startNodes(BOTH, APP);
    await world.fail(BOTH, A, 'refused');
    world.incidentNotifier.acknowledge([{ group: 'app.lan', address: A }], 'Ann');
    await world.clock.advance(61 * MINUTE);
    expect(world.titles()).toEqual(['app.lan is down']);

    await world.fail(BOTH, A, undefined);
    for (let round = 0; round < 4; round++) for (const kind of ['refused', undefined]) await world.fail(BOTH, A, kind);
    await world.clock.advance(6 * MINUTE);
    expect(world.titles().slice(6)).toEqual(['app.lan: flapping', 'app.lan recovered and has settled']);
  });

  test('is not called recovered while one node still lacks it', async () => {
    const world = await startNodes(BOTH, APP);
    await world.fail(BOTH, A, 'refused');
    await world.fail(['local'], A, undefined);
    expect(world.titles()[1]).toBe(`${A} recovered on local, but app.lan is still down on edge`);
    expect(world.messages[0].edited).toContain('app.lan is down on edge');
  });
});

describe('a target that one node loses', () => {
  test('names that node, and offers nothing that would take it from the other', async () => {
    const world = await startNodes(BOTH, APP);
    await world.fail(['edge'], A, 'refused');
    expect(world.messages).toMatchObject([
      { status: 'error', title: 'app.lan is down on edge', rows: [{ text: `${A} unhealthy on edge` }] },
    ]);
    expect(world.messages[0].buttons.map(({ label }) => label)).not.toContain('Disable target');
    expect(world.condition('app.lan')).toBe('degraded');
    expect(await world.target()).toMatchObject({
      status: 'unhealthy',
      reason: 'connection refused on edge',
      nodes: [
        { node: 'local', status: 'healthy' },
        { node: 'edge', status: 'unhealthy' },
      ],
    });

    await world.fail(['local'], A, 'refused');
    await world.fail(BOTH, A, undefined);
    expect(world.titles().slice(1)).toEqual(['app.lan is down', 'app.lan recovered']);
  });

  test('leaves the rotation there alone', async () => {
    const world = await startNodes(BOTH, { 'app.lan': [A, B] });
    await world.fail(['edge'], A, 'refused');
    expect(world.titles()).toEqual(['app.lan is degraded on edge']);
    expect([world.local.outOfRotation(), world.edge.outOfRotation()]).toEqual([
      new Map(),
      new Map([['app.lan', new Set([A])]]),
    ]);
  });

  test("counts against the host's uptime, and the target's on that node", async () => {
    const world = await startNodes(BOTH, APP);
    await world.fail(['edge'], A, 'refused', 10 * MINUTE);
    const minutesDown = (key) => Math.round(world.uptime.total(key, DAY).down / MINUTE);
    expect(['app.lan', `app.lan/${A}`, `edge@app.lan/${A}`].map(minutesDown)).toEqual([10, 0, 10]);
  });

  test("is seen in that node's log, also with probing off", async () => {
    const world = await startNodes(BOTH, APP);
    world.set('group', 'app.lan', { probe: false });
    for (let sent = 0; sent < 4; sent++) {
      const request = { host: 'app.lan', path: '/' };
      world.edge.logProxyEvent({ at: world.clock.now(), dial: A, cause: { kind: 'refused' }, request });
      await world.clock.advance(SECOND);
    }
    expect(world.titles()).toEqual(['app.lan is down on edge']);
    expect(world.proxyErrors.recent()).toMatchObject([{ node: 'edge', times: 4 }]);
  });

  test("blames that node's network when it loses every machine", async () => {
    const world = await startNodes(BOTH, { 'a.lan': [A], 'b.lan': [B] });
    world.edge.failing.set(B, 'no-answer');
    await world.fail(['edge'], A, 'no-answer', 30 * SECOND);
    expect(world.messages).toMatchObject([
      {
        title: '2 machines are not answering: 2 hosts are down on edge',
        text: expect.stringContaining('network of edge'),
      },
    ]);
  });
});

describe('a node that is cut off', () => {
  test('turns its targets unknown, and its hosts are not called up', async () => {
    const world = await startNodes(BOTH, { ...APP, 'home.lan': [B] });
    world.set('host', 'home.lan', { nodes: ['local'] });
    world.edge.cutOff();
    await world.clock.advance(7 * SECOND);
    expect(await world.target('app.lan')).toMatchObject({
      status: 'unknown',
      reason: 'Caddy cannot be reached on edge',
    });
    expect(['app.lan', 'home.lan'].map(world.condition)).toEqual(['unknown', 'up']);

    await world.clock.advance(10 * MINUTE);
    world.edge.bringBack();
    await world.clock.advance(2 * SECOND);
    expect([world.condition('app.lan'), world.titles()]).toEqual(['up', []]);
    expect(world.uptime.total('app.lan', DAY)).toEqual({ up: expect.toSatisfy((up) => up < 15 * SECOND), down: 0 });
  });

  test('opens no incident, however long it lasts and wherever in a check it begins', async () => {
    const world = await startNodes(BOTH, APP);
    for (let length = 0.5 * SECOND; length < 9 * SECOND; length += 130) {
      world.edge.cutOff();
      world.edge.hangUps.get(A)();
      await world.clock.advance(length);
      world.edge.bringBack();
      await world.clock.advance(7 * SECOND);
    }
    expect([world.incidents.since(0), world.condition('app.lan')]).toEqual([[], 'up']);
  });

  test('neither ends an outage nor reminds of it, until it is back', async () => {
    const world = await startNodes(BOTH, APP);
    await world.fail(['edge'], A, 'refused');
    world.edge.cutOff();
    await world.fail(['edge'], A, undefined, 1.1 * HOUR);
    expect(world.titles()).toEqual(['app.lan is down on edge']);
    world.edge.bringBack();
    await world.clock.advance(5 * SECOND);
    expect(world.titles().slice(1)).toEqual(['app.lan recovered on edge']);
  });

  test("does not hold up another node's alert", async () => {
    const world = await startNodes(BOTH, APP);
    world.edge.cutOff();
    await world.fail(['local'], A, 'refused', 0);
    world.local.hangUps.get(A)();
    await world.clock.advance(2.5 * SECOND);
    expect(world.titles()).toEqual(['app.lan is down on local']);
  });
});

test.each(['starting', 'unreachable', 'foreign', 'refused'])(
  'no host is up while its Caddy is %s',
  async (condition) => {
    const world = await startNodes(['local'], APP);
    expect(world.condition('app.lan')).toBe('up');
    world.local.condition = condition;
    expect(world.condition('app.lan')).toBe('unknown');
  },
);

describe('a node whose Caddy runs while its port is closed', () => {
  const CLOSED = 'Caddy on edge takes no visitors';

  test('is one alert, also across a restart, and nothing of it is called up', async () => {
    const world = await startNodes(BOTH, APP);
    world.set('host', 'app.lan', { tls: 'internal' });
    world.edge.closed.set(443, { kind: 'refused' });
    await world.clock.advance(20 * SECOND);
    world.stop();
    await world.start();
    await world.clock.advance(5 * SECOND);
    expect([world.titles(), world.condition('app.lan')]).toEqual([[CLOSED], 'unknown']);
    expect(world.status()[0]).toMatchObject({ state: 'down', node: 'edge', detail: expect.stringContaining('443') });

    world.edge.closed.clear();
    await world.clock.advance(6 * SECOND);
    expect([world.titles().slice(1), world.condition('app.lan')]).toEqual([
      ['Caddy on edge takes visitors again'],
      'up',
    ]);
  });

  test('is over when the node is removed', async () => {
    const world = await startNodes(BOTH, APP);
    world.edge.closed.set(80, { kind: 'timeout' });
    await world.clock.advance(20 * SECOND);
    world.removeNode('edge');
    await world.clock.advance(10 * SECOND);
    expect(world.messages).toMatchObject([{ title: CLOSED, edited: expect.stringContaining('Over: ') }]);
  });

  test('is not what a port that no host needs shows, or one that SSH may not try, or a link that flaps', async () => {
    const world = await startNodes(BOTH, APP);
    world.edge.closed.set(443, { kind: 'refused' }).set(80, { kind: 'other' });
    await world.clock.advance(MINUTE);
    for (let length = SECOND; length < 12 * SECOND; length += 700) {
      world.edge.cutOff();
      await world.clock.advance(length);
      world.edge.bringBack();
      await world.clock.advance(2 * SECOND);
    }
    expect(world.titles()).toEqual([]);
  });
});

test('a node that is too slow for checks, and still reachable, says so once', async () => {
  const world = await startNodes(BOTH, APP);
  world.edge.delay = 2 * SECOND;
  await world.fail(['edge'], A, 'refused', 3 * MINUTE);
  expect(world.titles()).toEqual(['The targets on edge are not being checked']);
  world.edge.delay = 0;
  await world.clock.advance(15 * SECOND);
  expect(world.titles().slice(1).sort()).toEqual(['The targets on edge are checked again', 'app.lan is down on edge']);
});

test('a log that cannot be read names its node, where there are several', () => {
  const log = { status: () => [{ name: 'Unreadable' }] };
  const nodes = new Nodes({ name: 'local', log }, ({ name }) => ({ name, log }));
  const service = nodeLogsService({}, nodes);
  expect(service.status()).toEqual([{ name: 'Unreadable' }]);
  nodes.follow({ node: new Map([['edge', { name: 'edge' }]]) });
  expect(service.status()[1]).toEqual({ name: 'Unreadable on edge', node: 'edge' });
});

test('a node probes only the targets of its own hosts', async () => {
  const world = await startNodes(BOTH, APP);
  world.set('host', 'app.lan', { nodes: ['edge'] });
  world.local.probes.length = 0;
  await world.fail(['local'], A, 'refused', MINUTE);
  expect([world.local.probes, world.condition('app.lan'), world.titles()]).toEqual([[], 'up', []]);
  await world.fail(['edge'], A, 'refused');
  expect([world.titles(), world.condition('app.lan')]).toEqual([['app.lan is down'], 'down']);
});

test('nodes come and go while it runs, down to none', async () => {
  const world = await startNodes([], APP);
  expect([world.condition('app.lan'), (await world.target()).reason]).toEqual(['unknown', 'no node serves it']);
  world.addNode('edge');
  await world.clock.advance(SECOND);
  expect(world.condition('app.lan')).toBe('up');
  expect(await world.target()).not.toHaveProperty('nodes');

  await world.fail(['edge'], A, 'refused');
  world.removeNode('edge');
  world.edge.probes.length = 0;
  await world.clock.advance(MINUTE);
  expect([world.titles(), world.edge.probes, world.condition('app.lan')]).toEqual([['app.lan is down'], [], 'unknown']);
  expect(world.incidents.since(0)).toMatchObject([{ node: 'edge', resolution: 'removed' }]);
});

test('a node whose settings change keeps its incident, and repeats no alert', async () => {
  const world = await startNodes(BOTH, APP);
  await world.fail(['edge'], A, 'refused');
  world.addNode('edge', { http_port: 8080 });
  await world.clock.advance(MINUTE);
  await world.fail(['edge'], A, undefined);
  expect(world.titles()).toEqual(['app.lan is down on edge', 'app.lan recovered on edge']);
  expect(world.incidents.since(0)).toHaveLength(1);
});

test("a restart keeps each node's incidents, and repeats no alert", async () => {
  const world = await startNodes(BOTH, APP);
  await world.fail(['edge'], A, 'refused');
  world.stop();
  await world.start();
  await world.fail(['edge'], A, undefined);
  expect(world.titles()).toEqual(['app.lan is down on edge', 'app.lan recovered on edge']);
});

describe('traffic', () => {
  const answer = (at, status = 200) => ({
    at,
    duration: 5,
    weight: 1,
    request: { host: 'app.lan', path: '/', status },
  });
  const requests = (world) => world.traffic.report('app.lan', HOUR).total.requests;

  test("counts each node's lines once, also those that arrive after a restart", async () => {
    const world = await startNodes(BOTH, APP);
    const start = world.clock.now() - 3 * SECOND;
    const [ofEdge, ofLocal] = [[answer(start + 1), answer(start + 2)], [answer(start + 3)]];
    world.edge.logRequest(ofEdge[0]);
    world.local.logRequest(ofLocal[0]);
    expect(requests(world)).toBe(2);

    world.stop();
    await world.start();
    for (const line of ofEdge) world.edge.logRequest(line);
    for (const line of ofLocal) world.local.logRequest(line);
    expect(requests(world)).toBe(3);

    world.removeNode('edge');
    world.addNode('edge');
    for (const line of ofEdge) world.edge.logRequest(line);
    expect(requests(world)).toBe(3);
  });

  test('errors that were over before their node returned raise no alert', async () => {
    const world = await startNodes(BOTH, APP);
    const then = world.clock.now();
    for (let second = 0; second < 120; second++) {
      world.local.logRequest(answer(world.clock.now()));
      if (second === 90) {
        for (let line = 0; line < 170; line++) world.edge.logRequest(answer(then + line, 500));
        for (let line = 60; line < 90; line++) world.edge.logRequest(answer(then + line * SECOND));
      }
      await world.clock.advance(SECOND);
    }
    expect([requests(world), world.titles()]).toEqual([320, []]);
  });

  /** Each node answers with these statuses once a second. */
  async function serve(world, statuses, seconds = 60) {
    for (let second = 0; second < seconds; second++) {
      for (const [node, own] of Object.entries(statuses))
        for (const status of own) world[node].logRequest(answer(world.clock.now(), status));
      await world.clock.advance(SECOND);
    }
  }
  const BUSY = Array(9).fill(200);

  test("a quiet node's errors are not hidden by a busy one, nor ended by it", async () => {
    const world = await startNodes(BOTH, APP);
    await serve(world, { local: BUSY, edge: [500] });
    expect([world.titles(), world.condition('app.lan')]).toEqual([['app.lan is failing requests'], 'degraded']);
    expect(world.messages[0].rows[0].detail).toMatch(/^100% .* on edge$/);

    world.stop();
    await world.start();
    await serve(world, { local: BUSY });
    world.edge.cutOff();
    await serve(world, { local: [200] }, 11 * 60);
    expect(world.titles()).toHaveLength(1);
    await serve(world, { edge: BUSY }, 3);
    world.edge.bringBack();
    await serve(world, { edge: [200] });
    expect([world.titles().slice(1), world.condition('app.lan')]).toEqual([['app.lan recovered'], 'up']);
  });

  test('errors that spread to another node outlast the first one, and end with the last', async () => {
    const world = await startNodes(BOTH, APP);
    await serve(world, { local: [500], edge: [200] });
    await serve(world, { local: [500], edge: [500] });
    await serve(world, { local: [200], edge: [500] });
    expect(world.condition('app.lan')).toBe('degraded');
    world.removeNode('edge');
    await serve(world, { local: [200] }, 10);
    expect([world.titles()[0], world.messages[0].edited, world.condition('app.lan')]).toEqual([
      'app.lan is failing requests',
      expect.stringContaining('Over: '),
      'up',
    ]);
  });

  test('an outage on one node does not explain errors on another', async () => {
    const world = await startNodes(BOTH, APP);
    await world.fail(['edge'], A, 'refused');
    await serve(world, { local: [500], edge: [502] });
    expect(world.titles()).toEqual(['app.lan is down on edge', 'app.lan is failing requests']);
    expect(world.messages[1].rows[0].detail).toMatch(/^100% [^;]* on local$/);
  });

  test.each([
    ['local', '[{"domain":"app.lan","since":1,"share":"100%","topic":"failing hosts 1"}]'],
    ['edge', '[{"domain":"app.lan","since":1,"share":"100%","nodes":["edge"],"topic":"failing hosts 1"}]'],
  ])('a failing host in a stored format recovers on %s', async (node, stored) => {
    const world = await startNodes(BOTH, APP);
    world.failingHosts.save(JSON.parse(stored));
    await serve(world, { [node]: [200] });
    expect(world.titles()).toEqual(['app.lan recovered']);
  });

  test('errors of a host that is down on one node raise no second alert', async () => {
    const world = await startNodes(BOTH, APP);
    await world.fail(['edge'], A, 'refused');
    await serve(world, { edge: [502] }, 90);
    expect(world.titles()).toEqual(['app.lan is down on edge']);
  });
});
