import { expect, test } from 'vitest';
import { sqliteUptime } from '../../adapters/sqlite/uptime.ts';
import { HOUR, MINUTE } from '../../core/clock.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';

const LONG = `${'long-name.'.repeat(20)}lan`;

/** Each host was watched for an hour, and down for that many minutes of it. Their targets were always up. */
async function worldWith(downtimes) {
  const world = await dispatchWorld();
  const store = sqliteUptime(world.db);
  const start = world.clock.now() - 6 * HOUR;
  for (const [domain, minutes] of Object.entries(downtimes)) {
    await world.run(`/host add ${domain} 10.0.0.5:80 tls=off`);
    if (minutes === undefined) continue;
    store.put(domain, HOUR, start, { up: HOUR - minutes * MINUTE, down: minutes * MINUTE, latencies: {} });
    store.put(`${domain}/10.0.0.5:80`, HOUR, start, { up: HOUR, down: 0, latencies: { 30: 1 } });
  }
  return world;
}

test('a bare /uptime shows every host, worst first, and its buttons stay in one message', async () => {
  const { ann } = await worldWith({ 'a.lan': 0, 'b.lan': 3, 'c.lan': 6, 'new.lan': undefined });
  const { text, message } = await ann.say('/uptime');
  expect(text).toMatch(/^All hosts: 95% available, last 24 h\n2 of 4 hosts had an outage. Nothing is known of 1 host./);
  expect(message.files).toMatchObject([{ name: 'uptime.png' }]);
  expect(ann.chat.labels()).toEqual(['c.lan', 'b.lan', '1 h', '7 d', '30 d', 'One host…', 'Back']);
  expect((await ann.tap('7 d')).text).toContain('last 7 d');
  await ann.tap('One host…');
  expect((await ann.tap('b.lan')).text).toMatch(/^b.lan: 95% available, last 7 d\nDown: 3 min/);
  expect((await ann.tap('Outages')).text).toContain('No incidents in the last 7 d');
  expect(ann.chat.messages).toHaveLength(1);
});

test("a script's totals for all are still those of the targets", async () => {
  const { run } = await worldWith({ 'a.lan': 0, 'b.lan': 6, 'new.lan': undefined });
  expect((await run('/uptime all')).data).toEqual({
    ...{ subject: 'all', from: expect.any(String), to: expect.any(String), unknown: 23 / 24 },
    ...{ availability: 1, down_ms: 0, latency_ms: { p50: 6.6, p95: 6.6, p99: 6.6 } },
    hosts: [
      { host: 'b.lan', availability: 0.9, down_ms: 6 * MINUTE },
      { host: 'a.lan', availability: 1, down_ms: 0 },
      { host: 'new.lan', availability: null, down_ms: 0 },
    ],
  });
  expect((await run('/uptime all by=host')).data).toMatchObject({ availability: 0.95, down_ms: 6 * MINUTE });
});

test('many hosts with long names fit a photo and its caption, which says what is left out', async () => {
  const { ann } = await worldWith(Object.fromEntries(Array.from({ length: 35 }, (_, n) => [`h${n}.${LONG}`, n])));
  const { text, message } = await ann.say('/uptime all');
  expect(text).toContain('Not shown: 4 with outages, 1 with no outage.');
  expect(message.files[0].bytes.readUInt32BE(20)).toBeLessThanOrEqual(1280);
  for (const caption of [text, (await ann.say('/uptime all by=target')).text]) expect(caption.length).toBeLessThan(900);
});

test("health rows lead with the host, leave out zeros and open the host's card", async () => {
  const world = await worldWith({ 'a.lan': 0 });
  await world.run('/target add a.lan 10.0.0.6:80');
  const { text } = await world.ann.say('/health');
  expect(text).toMatch(/\na.lan · 10.0.0.5:80 unknown\n[\s\S]*\na.lan · 10.0.0.6:80 unknown/);
  expect(text).not.toMatch(/\b0 (in flight|fail)/);
  expect(world.ann.chat.labels()).toEqual(['a.lan', 'Check now', 'Back']);
  await world.ann.tap('a.lan');
  expect(world.ann.chat.labels()).toContain('Test');
});
