import { expect, test } from 'vitest';
import { SECOND } from '../../../core/clock.ts';
import { removeHost, setHost } from '../../../core/routing/hosts.ts';
import { nodeWorld } from './world.ts';

test('an empty Caddy is loaded once, and one that matches is left alone', async () => {
  const { caddy, add, reconcile, condition, titles } = nodeWorld();
  expect(condition()).toBe('starting');
  await add('a.lan');
  await reconcile();
  await reconcile();
  expect([caddy.config, caddy.loads, condition(), titles()]).toEqual([['a.lan'], 1, 'live', []]);
});

test('a change that Caddy refuses is not stored', async () => {
  const { caddy, add, journal, condition } = nodeWorld();
  await add('a.lan');
  await expect(add('bad.lan')).rejects.toThrow('no bad.lan');
  expect([caddy.config, [...journal.state().host.keys()], condition()]).toEqual([['a.lan'], ['a.lan'], 'live']);
});

test('drift is copied, repaired and told', async () => {
  const { caddy, add, reconcile, titles } = nodeWorld();
  await add('a.lan');
  caddy.config = ['edited.lan'];
  await reconcile();
  expect([caddy.config, caddy.copies, titles()]).toEqual([['a.lan'], ['edited.lan'], ['Repaired drift in Caddy']]);
});

test('a version that renders the same state differently reloads without calling it drift', async () => {
  const { caddy, add, reconcile, restartBot, titles } = nodeWorld();
  await add('a.lan');
  caddy.suffix = ['new default'];
  restartBot();
  await reconcile();
  expect([caddy.config, caddy.copies, titles()]).toEqual([['a.lan', 'new default'], [], []]);
});

test('a restart of the bot keeps what only the last load knew, until the next change', async () => {
  const world = nodeWorld();
  world.node.keepCounting('10.0.0.7:80');
  world.node.setWithoutKeepAlive(new Set(['10.0.0.5:80']));
  await world.add('a.lan');
  world.restartBot();
  await world.reconcile();
  expect([world.caddy.config, world.caddy.loads]).toEqual([['a.lan', '10.0.0.7:80', '10.0.0.5:80'], 1]);
  await world.add('b.lan');
  expect(world.caddy.config).toEqual(['a.lan', 'b.lan']);
});

test('a Caddy that restarts empty gets its config back, with one alert', async () => {
  const { caddy, add, reconcile, titles } = nodeWorld();
  await add('a.lan');
  Object.assign(caddy, { owner: 'nobody', config: [] });
  await reconcile();
  await reconcile();
  expect([caddy.config, caddy.copies, titles()]).toEqual([['a.lan'], [], ['Caddy restarted empty']]);
});

test('while Caddy is away changes wait, and only a lasting absence is told', async () => {
  const { caddy, clock, journal, add, reconcile, condition, titles } = nodeWorld();
  caddy.away = true;
  expect((await add('a.lan')).delayed).toBe('Caddy is unreachable (connection refused)');
  expect([condition(), journal.on('local').waiting().length, titles()]).toEqual(['unreachable', 1, []]);
  await clock.advance(5 * SECOND);
  await reconcile();
  await reconcile();
  caddy.away = false;
  await reconcile();
  expect([caddy.config, journal.on('local').waiting(), titles()]).toEqual([
    ['a.lan'],
    [],
    ['Caddy is unreachable', 'Caddy recovered'],
  ]);
});

test('a waiting change that Caddy refuses holds back only itself and what builds on it', async () => {
  const { caddy, journal, alerts, add, apply, reconcile, condition } = nodeWorld();
  caddy.away = true;
  for (const domain of ['a.lan', 'bad.lan', 'c.lan']) await add(domain);
  caddy.away = false;
  await reconcile();
  expect([caddy.config, condition(), journal.on('local').waiting()]).toEqual([['a.lan', 'c.lan'], 'refused', [2]]);
  expect(alerts.at(-1).buttons[0]).toMatchObject({ command: 'undo', args: { change: '2' } });

  expect((await add('d.lan')).delayed).toBeUndefined();
  expect((await apply(setHost('bad.lan', { compress: true }))).delayed).toContain(
    'builds on a change that Caddy refuses',
  );
  expect(caddy.config).toEqual(['a.lan', 'c.lan', 'd.lan']);
  await apply(removeHost('bad.lan'));
  expect([condition(), journal.on('local').waiting()]).toEqual(['live', []]);
});

test('a foreign config is replaced only when that very config is adopted', async () => {
  const { caddy, add, reconcile, condition, titles } = nodeWorld();
  Object.assign(caddy, { owner: 'foreign', config: ['theirs.lan'] });
  expect((await add('a.lan')).delayed).toContain('until an admin adopts it');
  await reconcile('an older config');
  expect([caddy.config, condition()]).toEqual([['theirs.lan'], 'foreign']);
  await reconcile('theirs.lan');
  expect([caddy.config, caddy.copies, condition()]).toEqual([['a.lan'], ['theirs.lan'], 'live']);
  expect(titles()).toEqual(['Caddy runs a config that Gatehouse did not write', 'Gatehouse now runs Caddy']);
});

test('an adoption that Caddy refuses in part leaves the foreign config serving', async () => {
  const { caddy, add, reconcile, condition } = nodeWorld();
  Object.assign(caddy, { owner: 'foreign', config: ['theirs.lan'] });
  for (const domain of ['a.lan', 'bad.lan']) await add(domain);
  await reconcile('theirs.lan');
  expect([caddy.config, condition()]).toEqual([['theirs.lan'], 'foreign']);
});

test('banned ranges load at the next reconcile, and a drained address goes with the next change', async () => {
  const { caddy, node, add, reconcile, titles } = nodeWorld();
  const stopCounting = node.keepCounting('old:80');
  await add('a.lan');
  stopCounting();
  await reconcile();
  expect([caddy.config, caddy.loads]).toEqual([['a.lan', 'old:80'], 1]);
  await add('b.lan');
  node.setBannedRanges(['192.0.2.0/24']);
  await reconcile();
  expect([caddy.config, titles()]).toEqual([['a.lan', 'b.lan', '192.0.2.0/24'], []]);
});

test.each([
  ['steers', (node) => node.setOutOfRotation(new Map([['a.lan', new Set(['sick:80'])]]))],
  ['turns keep-alive off', (node) => node.setWithoutKeepAlive(new Set(['sick:80']))],
  ['allows a check', (node) => node.allowChecksOf('sick:80')],
  ['bans a range', (node) => node.setBannedRanges(['sick:80'])],
])('a load that %s is no drift if the bot dies during it, but a foreign edit still is', async (_, change) => {
  const world = nodeWorld();
  const { caddy, add, reconcile, titles } = world;
  await add('a.lan');
  change(world.node);
  caddy.dropsAnswer = true;
  await reconcile();
  expect([caddy.config, world.node.outOfRotation().size]).toEqual([['a.lan', 'sick:80'], 0]);
  caddy.dropsAnswer = false;
  world.restartBot();
  await reconcile();
  expect([caddy.config, caddy.copies, titles()]).toEqual([['a.lan'], [], []]);
  caddy.config = ['a.lan', 'sick:80'];
  await reconcile();
  expect(caddy.copies).toHaveLength(1);
});
