import { describe, expect, test } from 'vitest';
import { ClockOffset } from '../../../adapters/caddy/clock-offset.ts';
import { MINUTE, SECOND, systemClock } from '../../../core/clock.ts';
import { FakeClock } from '../../support/clock.ts';
import { hasSshd } from '../../support/nodes.ts';
import { eventually, freePort } from '../../support/servers.ts';
import { nodeWorld, serve } from './world.ts';

/** One answer, which took this long, from a Caddy whose clock is this far ahead. */
async function ask(offset, clock, ahead, takes = 30) {
  const answered = offset.measure();
  await clock.advance(takes);
  answered(new Date(clock.now() + ahead).toUTCString());
}

test('a clock that is right is left alone, however slow the answers', async () => {
  const [clock, kv] = [new FakeClock(), new Map()];
  const offset = new ClockOffset('edge', kv, clock);
  for (const takes of [0, 330, 999, 2 * MINUTE]) await ask(offset, clock, 0, takes);
  offset.measure()('undefined');
  expect([offset.toOwnTime(5), offset.describe(), kv.size]).toEqual([5, undefined, 0]);
});

test('a line keeps its time from answer to answer and across a restart, until the clock is put right', async () => {
  const [clock, kv] = [new FakeClock(), new Map()];
  const times = new Set();
  for (let start = 0; start < 20; start++) {
    const offset = new ClockOffset('edge', kv, clock);
    await ask(offset, clock, -5 * MINUTE, 137);
    times.add(offset.toOwnTime(0));
  }
  expect([...times]).toEqual([expect.toSatisfy((time) => Math.abs(time - 5 * MINUTE) < SECOND)]);
  const offset = new ClockOffset('edge', kv, clock);
  await ask(offset, clock, 0);
  expect(offset.toOwnTime(0)).toBe(0);
});

describe.skipIf(!hasSshd)('a real node', { tags: ['full'] }, () => {
  test("whose clock is an hour behind has its log read in the bot's time", async () => {
    const clock = { ...systemClock, now: () => Date.now() + 60 * MINUTE };
    const { node, connect } = await nodeWorld({ clock });
    const connection = connect();
    await serve(connection, [`127.0.0.1:${await freePort()}`]);
    const times = [];
    connection.log.onRequest(({ at }) => times.push(at));
    connection.log.onProxyEvent(({ at }) => times.push(at));
    await node.visit('http://g0.lan/');
    await eventually(async () => {
      await connection.log.catchUp();
      expect(times.length).toBeGreaterThan(1);
    });
    for (const at of times) expect(Math.abs(clock.now() - at)).toBeLessThan(5 * MINUTE);
    expect(connection.describe()).toMatch(/Its clock is .* behind\.$/);
  });
});
