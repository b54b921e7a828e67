import { expect, test } from 'vitest';
import { MINUTE, SECOND } from '../../../core/clock.ts';
import { trafficParts } from '../../../core/traffic/status.ts';
import { damageDatabase } from '../../support/broken-database.ts';
import { startTraffic } from './world.ts';

const A = '10.0.0.1:80';
const ALL_FAIL = [500, 500];
const times = (count, status) => Array(count).fill(status);

test('a host whose answers turn to 5xx is announced once with the share, and so is its recovery, across restarts', async () => {
  const world = await startTraffic({ 'a.lan': [A] });
  await world.serve('a.lan', times(100, 200), 5 * MINUTE);
  await world.serve('a.lan', times(100, 500), 30 * SECOND);
  expect(world.titles()).toEqual(['a.lan is failing requests']);
  expect(world.messages[0].words).toMatch(/\d\d% of requests get a 5xx \([\d,]+ of the last [\d,]+\)/);

  await world.restart();
  expect(world.condition('a.lan')).toBe('degraded');
  await world.serve('a.lan', ALL_FAIL, 20 * MINUTE);
  expect(trafficParts(world.source.state, world.failingHosts.all())).toMatchObject([
    { state: 'down', detail: expect.stringContaining('a.lan: 100% of requests') },
  ]);
  await world.serve('a.lan', [200, 200], 40 * SECOND);
  await world.restart();
  await world.clock.advance(20 * MINUTE);
  expect(world.titles()).toEqual(['a.lan is failing requests', 'a.lan recovered']);
  expect(world.messages).toMatchObject([{ edited: expect.stringContaining('Over: a.lan') }, { replyTo: '0' }]);
  expect(world.condition('a.lan')).toBe('up');
});

test('in a flood, errors are set against all the good answers that the sample stands for', async () => {
  const world = await startTraffic({ 'a.lan': [A] });
  for (let second = 0; second < 60; second++) {
    world.request('a.lan', 200, world.clock.now(), 10, 11);
    await world.serve('a.lan', [500], SECOND);
  }
  expect(world.titles()).toEqual([]);
  expect(world.history.report('a.lan', 10 * MINUTE).total).toMatchObject({ requests: 720, errors: 60 });
});

test('a damaged database stops neither the alert nor the recovery', async () => {
  const world = await startTraffic({ 'a.lan': [A] });
  damageDatabase(world.db.workInMemory(world.log).path);
  await world.serve('a.lan', ALL_FAIL, 10 * MINUTE);
  await world.serve('a.lan', [200, 200], 10 * MINUTE);
  expect(world.titles()).toEqual(['a.lan is failing requests', 'a.lan recovered']);
  expect(world.db.writeProblem.kind).toBe('damaged');
});

test.each([
  ['one broken page among many', [500, 200, 200, 200], 15 * MINUTE],
  ['a few errors and nothing else', [500], 19 * SECOND],
  ['a scanner', [500, 404, 404, 403, 404], 15 * MINUTE],
  ['a scanner that tries other methods', [501, 505], 15 * MINUTE],
  ['visitors who give up', [499, 499], 15 * MINUTE],
])('%s raises nothing', async (_name, statuses, length) => {
  const world = await startTraffic({ 'a.lan': [A] });
  await world.serve('a.lan', statuses, length);
  await world.clock.advance(MINUTE);
  expect([world.titles(), world.condition('a.lan')]).toEqual([[], 'up']);
});

test.each([308, 401, 403, 429, 499])('a flood of %i does not make a failing host recover', async (status) => {
  const world = await startTraffic({ 'a.lan': [A] });
  await world.serve('a.lan', ALL_FAIL, MINUTE);
  await world.serve('a.lan', times(10, status), 2 * MINUTE);
  expect([world.titles(), world.condition('a.lan')]).toEqual([['a.lan is failing requests'], 'degraded']);
});

test('a share between the two limits neither recovers nor alerts again', async () => {
  const world = await startTraffic({ 'a.lan': [A] });
  for (let round = 0; round < 3; round++) {
    await world.serve('a.lan', [500, 200], 2 * MINUTE);
    await world.serve('a.lan', [500, 200, 200, 200], 2 * MINUTE);
  }
  expect(world.titles()).toEqual(['a.lan is failing requests']);
});

test('a quiet host fails by its errors of some minutes, and is not called recovered for want of visitors', async () => {
  const world = await startTraffic({ 'a.lan': [A] });
  await world.serve('a.lan', [500], 8 * MINUTE, 20 * SECOND);
  await world.clock.advance(9 * MINUTE);
  expect(world.titles()).toEqual(['a.lan is failing requests']);
  await world.clock.advance(2 * MINUTE);
  expect(world.messages[1].words).toMatch(/the errors have stopped[\s\S]*0 requests in 10 min, too few to tell/);
});

test.each([
  ['long', 2 * MINUTE],
  ['short', 4 * SECOND],
])("the errors of a %s outage raise nothing beside the target's own alert", async (_name, length) => {
  const world = await startTraffic({ 'a.lan': [A] });
  world.failing.set(A, 'refused');
  world.hangUps.get(A)();
  await world.serve('a.lan', times(30, 502), length);
  await world.mend(A, 15 * MINUTE);
  expect(world.titles()).toEqual(['a.lan is down', 'a.lan recovered']);
});

test('errors have a rarely checked target checked, and its alert is the only one', async () => {
  const world = await startTraffic({ 'a.lan': [A] });
  world.set('a.lan', { interval: '1h' });
  await world.clock.advance(MINUTE);
  world.failing.set(A, 'closed');
  await world.serve('a.lan', ALL_FAIL, 2 * MINUTE);
  expect(world.titles()).toEqual(['a.lan is down']);
});

test('a host that lost one target long ago still alerts when the other answers with errors', async () => {
  const world = await startTraffic({ 'a.lan': [A, '10.0.0.2:80'] });
  await world.fail(A, 2 * MINUTE);
  await world.serve('a.lan', ALL_FAIL, MINUTE);
  expect(world.titles()).toEqual(['a.lan is degraded', 'a.lan is failing requests']);
});

test.each([{ maintenance: { message: '' } }, { enabled: false }])(
  'the page of a host with %o is no error',
  async (fields) => {
    const world = await startTraffic({ 'a.lan': [A] });
    world.setHost('a.lan', fields);
    await world.serve('a.lan', [503, 503], MINUTE);
    const writtenAt = world.clock.now() - 1;
    world.setHost('a.lan', { maintenance: undefined, enabled: true });
    for (const status of times(50, 503)) world.request('a.lan', status, writtenAt);
    await world.clock.advance(MINUTE);
    expect([world.titles(), world.errors.recent()]).toEqual([[], []]);
    expect(world.history.report('a.lan', 10 * MINUTE).total).toMatchObject({ requests: 170, errors: 0 });
  },
);

test('a silence holds the alert back until it ends, but the host is not called up', async () => {
  const world = await startTraffic({ 'a.lan': [A] });
  world.silences.add('a.lan', 5 * MINUTE, 'ann');
  await world.serve('a.lan', ALL_FAIL, 4 * MINUTE);
  expect([world.titles(), world.condition('a.lan')]).toEqual([[], 'degraded']);
  await world.serve('a.lan', ALL_FAIL, 2 * MINUTE);
  expect(world.titles()).toEqual(['a.lan is failing requests']);
});

test('hosts that fail together share an alert, which is rewritten as each leaves it', async () => {
  const world = await startTraffic({ 'a.lan': [A], 'b.lan': ['10.0.0.2:80'] });
  for (const host of ['a.lan', 'b.lan']) for (const status of times(20, 500)) world.request(host, status);
  await world.clock.advance(20 * SECOND);
  world.setHost('a.lan', { enabled: false });
  await world.clock.advance(10 * SECOND);
  expect(world.messages[0].edited).toMatch(/^b.lan is failing requests/);
  world.put('setting', 'traffic.count', { value: 'off' });
  await world.clock.advance(10 * SECOND);
  expect(world.messages[0].edited).toMatch(/^Over: b.lan[\s\S]*no longer counted/);
  expect([world.titles(), world.condition('b.lan')]).toEqual([['a.lan, b.lan are failing requests'], 'up']);
});
