import { expect, test } from 'vitest';
import { staleNote } from '../../../commands/health/rows.ts';
import { MINUTE, SECOND } from '../../../core/clock.ts';
import { nameKey } from '../../../core/nodes/server-name.ts';
import { startWorld } from './world.ts';

const [A, B] = ['10.0.0.5:80', '10.0.0.6:80'];
const oneSite = () => startWorld({ 'app.lan': [A] });

test('two failures in a row open no incident', async () => {
  const world = await oneSite();
  const before = world.probes.length;
  while (world.probes.length < before + 2) await world.fail(A, 100);
  await world.mend(A, MINUTE);
  expect(world.store.since(0)).toEqual([]);
});

test('probes are spread over the interval', async () => {
  const world = await startWorld({ 'app.lan': Array.from({ length: 100 }, (_, n) => `10.0.0.5:${8000 + n}`) });
  world.probes.length = 0;
  await world.clock.advance(10 * SECOND);
  const seconds = world.probes.map(({ at }) => Math.floor(at / SECOND));
  expect(new Set(world.probes.map(({ address }) => address)).size).toBe(100);
  for (const second of seconds) expect(seconds.filter((other) => other === second).length).toBeLessThan(15);
});

test("errors that name another address, such as a swapped target's, do not count against this one", async () => {
  const world = await oneSite();
  const countsAgainst = async (dial) => {
    world.monitor.onLogEvent({ at: world.clock.now(), dial, cause: { kind: 'refused' }, request: { host: 'app.lan' } });
    const counted = world.monitor.target({ group: 'app.lan', address: A }).caddyFailures !== undefined;
    await world.clock.advance(SECOND);
    return counted;
  };
  expect([await countsAgainst(B), await countsAgainst('10.0.0.5:81'), await countsAgainst(A)]).toEqual([
    false,
    false,
    true,
  ]);
});

test('a server name that is learnt after its change, as on a node that was away, reaches the checks', async () => {
  const address = 'https://10.0.0.5:443';
  const world = await startWorld({ 'app.lan': [address] });
  world.set('app.lan', { verify_tls: false });
  await world.clock.advance(SECOND);
  expect(world.probes.at(-1).serverName).toBe('app.lan');
  world.acceptedNames = new Map([[nameKey(world.source.state.group.get('app.lan'), address, 'app.lan'), false]]);
  await world.clock.advance(6 * SECOND);
  expect(world.probes.at(-1).serverName).toBeUndefined();
});

test('a flood of errors and hang-ups is not a flood of probes', async () => {
  const world = await oneSite();
  world.probes.length = 0;
  for (let step = 0; step < 1000; step++) {
    world.monitor.onLogEvent({ at: world.clock.now(), cause: { kind: 'closed' }, request: { host: 'app.lan' } });
    world.hangUps.get(A)();
    await world.clock.advance(10);
  }
  expect(world.probes.length).toBeGreaterThan(5);
  expect(world.probes.length).toBeLessThanOrEqual(12);
  expect(world.titles()).toEqual([]);
});

test("a blip of Caddy's admin API keeps the last view, and a longer absence is unknown without an alert", async () => {
  const world = await oneSite();
  world.caddyAnswers = false;
  await world.clock.advance(8 * SECOND);
  expect((await world.health()).status).toBe('healthy');
  expect(staleNote(world.reports)).toContain('11 s old');
  await world.clock.advance(MINUTE);
  expect(await world.health()).toMatchObject({ status: 'unknown', reason: 'Caddy cannot be asked' });
  expect(world.titles()).toEqual([]);
  await world.fail(A, MINUTE);
  expect((await world.health()).status).toBe('unhealthy');
});

test('an outage that Caddy saw first stays one incident when the probe comes to agree', async () => {
  const world = await oneSite();
  await world.failRequests('app.lan', A, 5);
  expect((await world.health()).reason).toBe('connection refused, as Caddy sees it');
  await world.fail(A, 3 * MINUTE);
  expect(world.store.since(0)).toHaveLength(1);
  await world.mend(A, 15 * SECOND);
  expect(world.titles()).toEqual(['app.lan is down', 'app.lan recovered']);
});

test("Caddy's complaint lapses, and the recovery says what it rests on", async () => {
  const world = await oneSite();
  world.set('app.lan', { probe: false });
  await world.failRequests('app.lan', A, 5);
  await world.clock.advance(2 * MINUTE);
  expect(world.messages[1].words).toContain('Caddy reports no more failures');
});

test('requests that keep needing a retry count against a target', async () => {
  const world = await startWorld({ 'app.lan': [A, B] });
  world.retried.set(A, 1);
  await world.clock.advance(20 * SECOND);
  expect(world.titles()).toEqual(['app.lan is degraded']);
});

test('a line that could mean several groups only prompts their probes', async () => {
  const world = await startWorld({ 'a.lan': [A], 'b.lan': [A] });
  world.probes.length = 0;
  for (let line = 0; line < 5; line++) {
    world.monitor.onLogEvent({ at: world.clock.now(), dial: A, cause: { kind: 'refused' } });
    await world.clock.advance(SECOND);
  }
  expect(world.probes.length).toBeGreaterThanOrEqual(8);
  expect(world.store.since(0)).toEqual([]);
});

test('probing that is turned back on forgets the outage from before', async () => {
  const world = await oneSite();
  await world.fail(A, MINUTE);
  world.set('app.lan', { probe: false });
  await world.mend(A, MINUTE);
  world.set('app.lan', { probe: true });
  expect((await world.health()).status).toBe('unknown');
  await world.clock.advance(MINUTE);
  expect(world.store.since(0)).toHaveLength(1);
});

test('a group named all does not hide the others', async () => {
  const world = await oneSite();
  world.put('group', 'all', { name: 'all', targets: [{ address: B }] });
  expect((await world.reports.report()).targets).toHaveLength(2);
});

test('many quick changes to a check do not put its next probe off', async () => {
  const world = await oneSite();
  for (let change = 0; change < 40; change++) world.set('app.lan', { timeout: `${2 + (change % 2)}s` });
  await world.fail(A, 3 * SECOND);
  expect((await world.health('app.lan')).status).toBe('unhealthy');
});
