import { expect, onTestFinished, test } from 'vitest';
import { MINUTE, SECOND } from '../../../core/clock.ts';
import { CaddyUnreachable } from '../../../core/nodes/caddy-api.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { UpstreamPool } from '../../../core/nodes/pool.ts';
import { addGroup, addTarget, removeGroup } from '../../../core/routing/groups.ts';
import { Swaps } from '../../../core/swaps/swaps.ts';
import { changeWorld } from '../changes/world.ts';

const CHAT = { channel: 'telegram', chat: '7' };
const DOWN = { cause: { kind: 'refused' } };

/** The group web, of a:1 and b:1. Every address is healthy unless `results` says otherwise. */
async function deployWorld(fetchPool = async () => new Map()) {
  const caddy = {};
  const { changes, journal, kv, clock, apply, originOf } = changeWorld(caddy);
  await apply(addGroup('web', 'a:1'));
  await apply(addTarget('web', 'b:1'));
  const [results, said] = [new Map(), []];
  const openProbe = ({ address }) => ({
    run: async () => (results.has(address) ? results.get(address) : {}),
    runThroughCaddy: async () => undefined,
    close() {},
  });
  const nodes = new Nodes({
    name: 'local',
    pool: new UpstreamPool(fetchPool, clock),
    openProbe,
    status: () => ({ loads: 0 }),
    waitingChanges: () => [],
    keepCounting: () => () => {},
    dialThroughFiles: () => () => {},
    dialing() {},
    runsChecks: () => false,
    acceptedNames: () => new Map(),
  });
  const told = [];
  const tell = (chat, { title, text }) => {
    said.push(title);
    told.push({ chat, text });
  };
  const start = () => new Swaps(changes, journal, nodes, kv, tell, clock);
  let swaps = start();
  onTestFinished(() => swaps.stop());
  const audience = { origin: originOf('operator'), chat: CHAT, progress() {} };
  return {
    ...{ clock, results, said, told, kv, caddy, apply },
    targets: () => changes.state.group.get('web').targets.map(({ address }) => address),
    begin: (old, next) =>
      swaps.swap('web', old, next, { wait: SECOND, drain: MINUTE }, audience).catch(({ message }) => message),
    async swap(old, next) {
      const swapped = swaps.swap('web', old, next, { wait: SECOND, drain: 2 * SECOND }, audience);
      await clock.advance(3 * SECOND);
      return swapped;
    },
    async restart(away = SECOND) {
      swaps.stop();
      await clock.advance(away);
      swaps = start();
      void swaps.resume();
    },
  };
}

test('in a rolling deploy, only the swap that failed is taken back', async () => {
  const { swap, results, clock, targets, said } = await deployWorld();
  await swap('a:1', 'a:2');
  await swap('b:1', 'b:2');
  results.set('a:2', DOWN);
  await clock.advance(MINUTE);
  expect([targets(), said]).toEqual([['a:1', 'b:2'], ['Went back to a:1 in web']]);
});

test('a swap stays after its first minute, when the old target is gone, and when checks cannot be sent', async () => {
  const { swap, results, clock, targets, said } = await deployWorld();
  await swap('a:1', 'a:2');
  results.set('a:2', undefined);
  await clock.advance(MINUTE);
  results.set('a:2', DOWN);
  await swap('b:1', 'b:2');
  results.set('b:1', DOWN).set('b:2', DOWN);
  await clock.advance(MINUTE);
  expect([targets(), said]).toEqual([['a:2', 'b:2'], ['The swap in web failed, and could not be taken back']]);
});

test('a failure during the drain is the answer to the swap itself', async () => {
  const world = await deployWorld(async () => {
    world.results.set('a:2', DOWN);
    return new Map([['a:1', { requests: 1, fails: 0 }]]);
  });
  expect((await world.swap('a:1', 'a:2')).rollback.title).toBe('Went back to a:1 in web');
  expect(world.said).toEqual([]);
});

test('a rollback that Caddy has not got does not say that the old target has the traffic', async () => {
  const { swap, results, clock, targets, said, told, caddy } = await deployWorld();
  await swap('a:1', 'a:2');
  caddy.deliver = async () => 'Caddy is unreachable (it is away)';
  results.set('a:2', DOWN);
  await clock.advance(MINUTE);
  expect([targets(), said]).toEqual([['a:1', 'b:1'], ['Going back to a:1 in web']]);
  expect(told[0].text).toContain('Stored, but not live yet: Caddy is unreachable (it is away).');
  expect(told[0].text).not.toContain('has the traffic');
});

test('a target is never called drained while Caddy cannot be asked', async () => {
  const { swap } = await deployWorld(() => Promise.reject(new CaddyUnreachable('it is away')));
  expect((await swap('a:1', 'a:2')).busy).toContain('an unknown number of requests');
});

test('a drain goes on after each restart, and the chat that asked is told once how it ended', async () => {
  const pool = new Map([['a:1', { requests: 1, fails: 0 }]]);
  const { begin, restart, clock, told, kv } = await deployWorld(async () => pool);
  const answer = begin('a:1', 'a:2');
  await clock.advance(3 * SECOND);
  await restart();
  expect(await answer).toContain('Gatehouse is stopping');
  await restart();
  await clock.advance(3 * SECOND);
  expect(told).toEqual([]);
  pool.clear();
  await clock.advance(MINUTE);
  await restart();
  await clock.advance(3 * SECOND);
  expect(told).toEqual([{ chat: CHAT, text: expect.stringContaining('a:1 is drained, and can be stopped') }]);
  expect(kv.get('unfinished swaps')).toBeUndefined();
});

test('a drain that is resumed after its group was removed still counts the requests', async () => {
  const world = await deployWorld(async () => new Map([['a:1', { requests: 1, fails: 0 }]]));
  void world.begin('a:1', 'a:2');
  await world.clock.advance(3 * SECOND);
  await world.apply(removeGroup('web'));
  await world.restart();
  await world.clock.advance(MINUTE);
  expect(world.told.map(({ text }) => text)).toEqual([expect.stringMatching(/Do not stop a:1 yet.*1 request/)]);
});

test('a drain whose time ran out meanwhile is not called done', async () => {
  const { begin, restart, clock, told } = await deployWorld(async () => new Map([['a:1', { requests: 1, fails: 0 }]]));
  void begin('a:1', 'a:2');
  await clock.advance(3 * SECOND);
  await restart(2 * MINUTE);
  await clock.advance(SECOND);
  expect(told[0].text).toMatch(/Do not stop a:1 yet. After 1 min it still has 1 request/);
});

test.each([
  ['resumes after a restart', 2 * MINUTE, 'a:1'],
  ['is over after a long absence', 10 * MINUTE, 'a:2'],
])('the watch %s', async (_name, away, serving) => {
  const { swap, restart, results, clock, targets } = await deployWorld();
  await swap('a:1', 'a:2');
  await restart(away);
  results.set('a:2', DOWN);
  await clock.advance(MINUTE);
  expect(targets()).toEqual([serving, 'b:1']);
});

test('a swap that an earlier version left unfinished is taken up', async () => {
  const { swap, restart, clock, told, kv } = await deployWorld();
  await swap('a:1', 'a:2');
  await clock.advance(MINUTE);
  kv.set(
    'unfinished swaps',
    '[{"group":"web","old":"a:1","current":"a:2","after":2,"at":1,"chat":{"channel":"telegram","chat":"7"},"drainUntil":300001,"watching":true}]',
  );
  await restart();
  await clock.advance(SECOND);
  expect(told).toEqual([{ chat: CHAT, text: expect.stringContaining('a:1 is drained') }]);
});
