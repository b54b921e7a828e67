import { expect, test } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { parseSubject } from '../../../core/model/values/subject.ts';
import { startWorld } from './world.ts';

const OWN_NETWORK = "probably this machine's own network";
const HOUR_LONG = { tags: ['full'] };
const DARK = '10.0.0.1 is not answering: 3 hosts are down';
const BACK = '10.0.0.1 is answering again: m1-80.lan, m1-81.lan, m1-82.lan recovered';
const addressesOn = (machine) => [80, 81, 82].map((port) => `10.0.0.${machine}:${port}`);
const domainOf = (address) => `m${address.slice('10.0.0.'.length).replace(':', '-')}.lan`;

async function startMachines(machines, more = {}) {
  const sites = Object.fromEntries(machines.flatMap(addressesOn).map((address) => [domainOf(address), [address]]));
  const world = await startWorld({ ...sites, ...more });
  await world.clock.advance(20 * SECOND);
  return Object.assign(world, {
    darken(dark, length, kind = 'no-answer') {
      for (const address of dark.flatMap(addressesOn)) world.failing.set(address, kind);
      return world.clock.advance(length);
    },
    mendAll(length) {
      world.failing.clear();
      return world.clock.advance(length);
    },
  });
}

test.each(['no-answer', 'unreachable'])(
  'a machine that fails with %s is named in every message',
  HOUR_LONG,
  async (kind) => {
    const world = await startMachines([1, 2]);
    await world.darken([1], 1.1 * HOUR, kind);
    await world.mendAll(MINUTE);
    expect(world.titles()).toEqual([DARK, `Reminder: ${DARK}, for 1 h now`, BACK]);
    expect(world.messages[0].words).toContain('Down: m1-80.lan, m1-81.lan, m1-82.lan');
    expect(world.messages.map(({ words }) => words).join()).not.toContain(OWN_NETWORK);
  },
);

test.each([
  ['passes', undefined],
  ['refuses', 'refused'],
])('a machine is not blamed while one of its targets %s', async (_, kind) => {
  const world = await startMachines([1]);
  if (kind) await world.fail('10.0.0.1:82', 5 * MINUTE, kind);
  world.failing.set('10.0.0.1:80', 'no-answer');
  await world.fail('10.0.0.1:81', MINUTE, 'no-answer');
  expect(world.titles().slice(kind ? 1 : 0)).toEqual(['2 hosts are down']);
});

test('a machine is blamed although one of its apps had stopped before', async () => {
  const world = await startMachines([1]);
  await world.fail('10.0.0.1:82', 5 * MINUTE);
  await world.darken([1], MINUTE);
  expect(world.titles()).toEqual(['m1-82.lan is down', '10.0.0.1 is not answering: 2 hosts are down']);
});

test.each([0, 3, 7])('four of five machines go dark %i s into the interval: each is told once', async (phase) => {
  const world = await startMachines([1, 2, 3, 4, 5]);
  await world.clock.advance(phase * SECOND);
  await world.darken([1, 2, 3, 4], MINUTE);
  for (const machine of [1, 2, 3, 4]) {
    const told = world.messages.filter(({ words }) => words.includes(`10.0.0.${machine}`));
    expect(told.map(({ title }) => title)).toEqual([expect.stringContaining('not answering')]);
    expect(told[0].words).toContain(`10.0.0.${machine}: 3 targets unhealthy`);
    expect(told[0].words).not.toContain(OWN_NETWORK);
  }
});

test("when every other machine goes dark, one message blames this machine's network", HOUR_LONG, async () => {
  const world = await startMachines([1, 2, 3], { 'local.lan': ['127.0.0.1:80'] });
  await world.darken([1, 2, 3], 1.1 * HOUR);
  await world.mendAll(MINUTE);
  const title = '3 machines are not answering: 9 hosts are down';
  expect(world.titles()).toEqual([
    title,
    `Reminder: ${title}, for 1 h now`,
    '3 machines are answering again: 9 hosts recovered',
  ]);
  for (const { words } of world.messages) expect(words).toContain(OWN_NETWORK);
  expect(world.messages[0].words).toMatch(/10.0.0.2: 3 targets unhealthy\n.*m2-80.lan, m2-81.lan, m2-82.lan/);
});

test('thirty machines that go dark share a message a second', async () => {
  const addresses = Array.from({ length: 30 }, (_, place) => `10.0.0.${place + 2}:80`);
  const world = await startMachines([1], Object.fromEntries(addresses.map((one) => [domainOf(one), [one]])));
  for (const address of addresses) world.failing.set(address, 'no-answer');
  await world.clock.advance(15 * SECOND);
  const told = world.titles().map((title) => Number(/^(\d+) machines are/.exec(title)?.[1] ?? 1));
  expect(told.reduce((all, some) => all + some)).toBe(30);
  expect(told.length).toBeLessThanOrEqual(11);
});

test('machines that go dark one after the other do not blame the network', async () => {
  const world = await startMachines([1, 2]);
  await world.darken([1], 5 * MINUTE);
  await world.darken([2], MINUTE);
  expect(world.titles()).toEqual([DARK, '10.0.0.2 is not answering: 3 hosts are down']);
  expect(world.messages[1].words).not.toContain(OWN_NETWORK);
});

test('an app that stays down after its machine is back is no longer put down to the machine', async () => {
  const world = await startMachines([1]);
  await world.darken([1], MINUTE);
  world.failing.clear();
  await world.fail('10.0.0.1:82', 1.1 * HOUR);
  await world.mendAll(MINUTE);
  expect(world.titles()).toEqual([
    DARK,
    '10.0.0.1 is answering again: m1-80.lan, m1-81.lan recovered',
    'Reminder: m1-82.lan is down, for 1 h now',
    'm1-82.lan recovered',
  ]);
});

test("a target that had begun to flap stays in its dark machine's alert", async () => {
  const world = await startMachines([1]);
  for (let flap = 0; flap < 2; flap++) {
    await world.fail('10.0.0.1:80', 20 * SECOND);
    await world.mend('10.0.0.1:80', 20 * SECOND);
  }
  await world.darken([1], MINUTE);
  expect(world.titles().slice(4)).toEqual([DARK]);
});

test('a batch that waits for hung pages elsewhere does not hold a dark machine back', async () => {
  const world = await startMachines([1, 2, 3]);
  // Its slow probe keeps the second machine unsettled for longer than any batch waits.
  world.set('m2-81.lan', { timeout: '1m' });
  await world.darken([2], 0, 'timeout');
  while (world.incidents.open().length === 0) await world.clock.advance(50);
  await world.darken([1], 0, 'unreachable');
  world.hangUps.get('10.0.0.1:80')();
  const onDark = () => world.incidents.open().filter(({ address }) => address.startsWith('10.0.0.1:'));
  while (onDark().length < 3) await world.clock.advance(50);
  await world.clock.advance(200);
  expect(world.titles()).toEqual([DARK]);
});

test('the recovery names the machine after a restart too', async () => {
  const world = await startMachines([1]);
  await world.darken([1], MINUTE);
  await world.stop();
  await world.start();
  await world.mendAll(MINUTE);
  expect(world.titles()).toEqual([DARK, BACK]);
});

test('a machine that came back while the bot was off is not announced as dark', async () => {
  const world = await startMachines([1]);
  world.silences.add('all', 5 * MINUTE, 'Ada');
  await world.darken([1], MINUTE);
  await world.stop();
  await world.mendAll(HOUR);
  await world.start();
  await world.clock.advance(MINUTE);
  expect(world.titles()).toEqual([]);
});

test('a machine that is still dark after a restart is announced then', async () => {
  const world = await startMachines([1]);
  world.silences.add('all', 5 * MINUTE, 'Ada');
  await world.darken([1], MINUTE);
  await world.stop();
  await world.clock.advance(HOUR);
  await world.start();
  await world.clock.advance(2 * SECOND);
  expect(world.titles()).toEqual([DARK]);
});

test('machines that went dark one after the other under a silence do not blame the network', async () => {
  const world = await startMachines([1, 2]);
  world.silences.add('all', 10 * MINUTE, 'Ada');
  await world.darken([1], 5 * MINUTE);
  await world.darken([2], 6 * MINUTE);
  expect(world.titles()).toEqual(['2 machines are not answering: 6 hosts are down']);
  expect(world.messages[0].words).not.toContain(OWN_NETWORK);
});

test('one machine under a name and an address does not blame the network', async () => {
  const world = await startMachines([1], { 'files.lan': ['nas.lan:90'] });
  world.ips.set('nas.lan', '10.0.0.1');
  world.failing.set('nas.lan:90', 'no-answer');
  await world.darken([1], MINUTE);
  const words = world.messages.map(({ words }) => words).join();
  expect(words).toContain('nas.lan:90 unhealthy');
  expect(words).not.toContain(OWN_NETWORK);
});

test('a name is not blamed while its machine answers at its address', async () => {
  const world = await startMachines([1], { 'files.lan': ['nas.lan:90'] });
  world.ips.set('nas.lan', '10.0.0.1');
  await world.fail('nas.lan:90', MINUTE, 'no-answer');
  expect(world.titles()).toEqual(['files.lan is down']);
});

test('a reminder gives the present cause once the machine is back without its apps', async () => {
  const world = await startMachines([1]);
  await world.darken([1], MINUTE);
  world.silences.add('all', 2 * MINUTE, 'Ada');
  await world.darken([1], 3 * MINUTE, 'refused');
  expect(world.titles()).toEqual([DARK, expect.stringContaining('Reminder: 3 hosts are down')]);
  expect(world.messages[1].words).toContain('connection refused');
  expect(world.store.since(0).map(({ cause }) => cause.kind)).toEqual(Array(3).fill('no-answer'));
});

test('an app that has hung on another machine does not hold the alert back', async () => {
  const world = await startMachines([1], { 'hung.lan': ['10.0.0.2:80'] });
  await world.fail('10.0.0.2:80', 5 * MINUTE, 'timeout');
  await world.darken([1], 0);
  while (world.incidents.open().length < 4) await world.clock.advance(100);
  await world.clock.advance(6 * SECOND);
  expect(world.titles()).toEqual(['hung.lan is down', DARK]);
});

test.each(['fd00::5', '[FD00:0::5]'])('an IPv6 machine can be silenced as %s', async (typed) => {
  const addresses = ['[fd00::5]:80', '[fd00::5]:81'];
  const world = await startWorld({ 'a.lan': [addresses[0]], 'b.lan': [addresses[1]] });
  world.silences.add(parseSubject(typed), 2 * MINUTE, 'Ada');
  for (const address of addresses) world.failing.set(address, 'no-answer');
  await world.clock.advance(MINUTE);
  expect(world.titles()).toEqual([]);
  await world.clock.advance(2 * MINUTE);
  expect(world.titles()).toEqual(['fd00::5 is not answering: 2 hosts are down']);
});

test('a machine that is halfway back when its alert is edited is still named in its recovery', async () => {
  const world = await startMachines([1]);
  await world.darken([1], 30 * SECOND);
  world.failing.clear();
  while (![...world.monitor.targets()].every(({ history }) => history.streak > 0 || !history.down))
    await world.clock.advance(10);
  expect(world.incidents.open()).toHaveLength(3);
  world.notifier.acknowledge(world.incidents.open(), 'Ada');
  await world.clock.advance(MINUTE);
  expect(world.titles()).toEqual([DARK, BACK]);
});
