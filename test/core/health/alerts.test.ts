import { expect, test } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { startWorld } from './world.ts';

const [A, B] = ['10.0.0.5:80', '10.0.0.6:80'];
const [DOWN, RECOVERED] = ['app.lan is down', 'app.lan recovered'];
const oneSite = () => startWorld({ 'app.lan': [A] });
const manySites = (amount, machines) =>
  Object.fromEntries(Array.from({ length: amount }, (_, n) => [`s${n}.lan`, [`10.0.0.${n % machines}:${8000 + n}`]]));

test('an outage within its grace is recorded and never told', async () => {
  const world = await oneSite();
  world.set('app.lan', { grace: '2m' });
  await world.fail(A, MINUTE);
  await world.mend(A, 5 * MINUTE);
  expect(world.titles()).toEqual([]);
  expect(world.store.since(0)).toHaveLength(1);
  await world.fail(A, 3 * MINUTE);
  expect(world.titles()).toEqual([DOWN]);
});

test.each([
  ['refused', '0s'],
  ['timeout', '0s'],
  ['no-answer', '0s'],
  ['refused', '20s'],
])(
  'a machine whose probes all end %s is one alert and one recovery, with grace %s',
  { tags: ['full'] },
  async (kind, grace) => {
    const sites = manySites(60, 1);
    const world = await startWorld(sites);
    for (const name of Object.keys(sites)) world.set(name, { grace });
    await world.clock.advance(20 * SECOND);
    for (const [address] of Object.values(sites)) world.failing.set(address, kind);
    await world.clock.advance(2 * MINUTE);
    const [dark, back] =
      kind === 'no-answer' ? ['10.0.0.0 is not answering: ', '10.0.0.0 is answering again: '] : ['', ''];
    expect(world.titles()).toEqual([`${dark}60 hosts are down`]);
    expect(world.messages[0].words).toContain('10.0.0.0: 60 targets unhealthy');
    world.failing.clear();
    await world.clock.advance(MINUTE);
    expect(world.titles()).toEqual([`${dark}60 hosts are down`, `${back}60 hosts recovered`]);
  },
);

test('a recovery says so when the host still has a target down', async () => {
  const world = await startWorld({ 'app.lan': [A, B] });
  await world.fail(A, MINUTE);
  await world.fail(B, MINUTE);
  await world.mend(A, MINUTE);
  expect(world.titles()).toEqual(['app.lan is degraded', DOWN, RECOVERED]);
  expect(world.messages[2].words).toContain('1 other target is still failing');
});

test.each([
  ['up', 'app.lan recovered and has settled'],
  ['down', DOWN],
])('a flapping target gets one notice, then quiet until it settles %s', async (end, title) => {
  const world = await oneSite();
  for (let flap = 0; flap < 30; flap++) {
    await world.fail(A, 20 * SECOND);
    await world.mend(A, 20 * SECOND);
  }
  expect(world.titles()).toEqual([DOWN, RECOVERED, DOWN, RECOVERED, 'app.lan: flapping']);
  expect(world.incidents.unfinished().length).toBeLessThanOrEqual(2);
  await (end === 'down' ? world.fail(A, 6 * MINUTE) : world.mend(A, 6 * MINUTE));
  expect(world.titles().slice(5)).toEqual([title]);
  await world.mend(A, MINUTE);
  expect(world.incidents.unfinished()).toEqual([]);
});

test('reminders back off', async () => {
  const world = await oneSite();
  await world.fail(A, 7 * HOUR);
  expect(world.titles()).toEqual([DOWN, `Reminder: ${DOWN}, for 1 h now`, `Reminder: ${DOWN}, for 5 h now`]);
});

test('Acknowledge stops the reminders but not the recovery', async () => {
  const world = await oneSite();
  await world.fail(A, MINUTE);
  world.notifier.acknowledge([{ group: 'app.lan', address: A }], 'Ada');
  await world.clock.advance(1.1 * HOUR);
  expect(world.messages[0].edited).toContain('acknowledged by Ada');
  await world.mend(A, MINUTE);
  expect(world.titles()).toEqual([DOWN, RECOVERED]);
});

test('what is still down when a silence ends alerts then, whether or not it was told before', async () => {
  const world = await startWorld({ 'app.lan': [A], 'brief.lan': [B] });
  world.silences.add('all', 10 * MINUTE, 'Ada');
  await world.fail(B, MINUTE);
  await world.mend(B, MINUTE);
  await world.fail(A, 7 * MINUTE);
  expect(world.titles()).toEqual([]);
  await world.clock.advance(2 * MINUTE);
  expect(world.silences.active()).toEqual([]);
  world.silences.add('10.0.0.5', 10 * MINUTE, 'Ada');
  await world.clock.advance(9 * MINUTE);
  expect(world.titles()).toEqual([DOWN]);
  await world.clock.advance(2 * MINUTE);
  expect(world.titles()).toEqual([DOWN, expect.stringContaining('Reminder')]);
});

test('a window holds an alert back until it closes', async () => {
  const world = await oneSite();
  const at = (minutes) => new Date(world.clock.now() + minutes * MINUTE).toTimeString().slice(0, 5);
  world.put('window', 'nightly', { subject: 'app.lan', days: 'daily', from: at(0), to: at(10) });
  await world.fail(A, 9 * MINUTE);
  expect(world.titles()).toEqual([]);
  await world.clock.advance(2 * MINUTE);
  expect(world.titles()).toEqual([DOWN]);
});

test('what recovered while the bot was off gets its recovery, and no overdue reminder', async () => {
  const world = await oneSite();
  await world.fail(A, MINUTE);
  await world.stop();
  await world.mend(A, 3 * HOUR);
  await world.start();
  expect(world.titles()).toEqual([DOWN, RECOVERED]);
  expect(world.messages[1].replyTo).toBe('0');
});

test('targets that come back together just after an early probe are one recovery', async () => {
  const world = await startWorld({ 'a.lan': [A], 'b.lan': [A] });
  for (let delay = 0; delay < 2 * SECOND; delay += 100) {
    // Each early probe comes at another moment of the check's interval.
    await world.fail(A, 30 * SECOND - (world.clock.now() % (10 * SECOND)) + delay);
    for (const target of world.monitor.targets()) target.probeSoon();
    await world.clock.advance(50);
    const told = world.messages.length;
    await world.mend(A, 11 * MINUTE);
    expect(world.titles().slice(told), `${delay} ms`).toEqual(['a.lan, b.lan recovered']);
  }
});
