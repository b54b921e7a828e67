import { expect, onTestFinished, test } from 'vitest';
import { SECOND } from '../../../core/clock.ts';
import { AddressChecks } from '../../../core/health/address-checks.ts';
import { diff } from '../../../core/model/edits.ts';
import { addTarget } from '../../../core/routing/groups.ts';
import { Swaps } from '../../../core/swaps/swaps.ts';
import { startNodes } from '../health/nodes-world.ts';

const [OLD, NEW] = ['127.0.0.1:3000', '127.0.0.1:3001'];

async function deployWorld() {
  const world = await startNodes(['local', 'edge'], { 'app.lan': [OLD] });
  const { changes, nodes, clock } = world;
  const edits = (plan) => diff(changes.state, plan(changes.state));
  Object.assign(changes, {
    preview: async (plan) => edits(plan),
    async apply(plan) {
      const change = { id: 1, edits: edits(plan) };
      world.set('group', 'app.lan', plan(changes.state).group.get('app.lan'));
      return { change };
    },
  });
  for (const node of nodes.all()) Object.assign(node, { dialThroughFiles: () => () => {}, dialing() {} });
  const rollbacks = [];
  const swaps = new Swaps(changes, { after: () => [] }, nodes, new Map(), (_, { text }) => rollbacks.push(text), clock);
  onTestFinished(() => swaps.stop());
  const within = async (time, promise) => {
    const settled = promise.catch((error) => error.message);
    await clock.advance(time);
    return Promise.race([settled, 'still waiting']);
  };
  const limits = { wait: SECOND, drain: SECOND };
  return Object.assign(world, {
    rollbacks,
    addresses: () => changes.state.group.get('app.lan').targets.map(({ address }) => address),
    swap: () => within(4 * SECOND, swaps.swap('app.lan', OLD, NEW, limits, { progress() {} })),
    tryAddress: () =>
      within(3 * SECOND, new AddressChecks(changes, nodes, undefined, clock).problemOf(addTarget('app.lan', NEW), NEW)),
  });
}

test('a swap waits until every node reaches the new target', async () => {
  const world = await deployWorld();
  world.edge.failing.set(NEW, 'refused');
  expect(await world.swap()).toContain('connection refused on edge');
  world.edge.cutOff();
  expect(await world.swap()).toContain('The node edge cannot be reached');
  expect(world.addresses()).toEqual([OLD]);
});

test('a node without the group has no say', async () => {
  const world = await deployWorld();
  world.set('host', 'app.lan', { nodes: ['local'] });
  world.edge.cutOff();
  expect([(await world.swap()).busy, world.addresses()]).toEqual([undefined, [NEW]]);
});

test('the old target is drained only when it is on every node', async () => {
  const world = await deployWorld();
  const entry = world.edge.pool.entry.bind(world.edge.pool);
  world.edge.pool.entry = (dial) => (dial === OLD ? { requests: 2, fails: 0 } : entry(dial));
  expect((await world.swap()).busy).toContain('2 requests in flight');
});

test('a failure on one node takes a swap back, and a lost link does not', async () => {
  const world = await deployWorld();
  await world.swap();
  world.edge.cutOff();
  await world.clock.advance(25 * SECOND);
  expect([world.addresses(), world.rollbacks]).toEqual([[NEW], []]);
  world.edge.bringBack();
  await world.fail(['edge'], NEW, 'refused', 5 * SECOND);
  expect([world.addresses(), world.rollbacks]).toEqual([[OLD], [expect.stringContaining('refused on edge')]]);
});

test('a new address is tried from each node that can be reached', async () => {
  const world = await deployWorld();
  expect(await world.tryAddress()).toBeUndefined();
  world.edge.failing.set(NEW, 'refused');
  expect(await world.tryAddress()).toEqual({ cause: { kind: 'refused' }, nodes: ['edge'] });
  world.edge.cutOff();
  expect(await world.tryAddress()).toBeUndefined();
});
