import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteUptime } from '../../../adapters/sqlite/uptime.ts';
import { sparklines } from '../../../commands/health/sparkline.ts';
import { DAY, HOUR, MINUTE } from '../../../core/clock.ts';
import { UptimeHistory } from '../../../core/uptime/history.ts';
import { availability, emptySample, percent, percentile } from '../../../core/uptime/sample.ts';
import { FakeClock } from '../../support/clock.ts';
import { scratchDirectory } from '../../support/servers.ts';

function begin() {
  const db = new Database(join(scratchDirectory(), 'test.db')).migrate();
  db.run('PRAGMA synchronous = OFF');
  onTestFinished(() => db.close());
  const clock = { time: Date.UTC(2026, 0, 5), now: () => clock.time };
  const open = () => new UptimeHistory(sqliteUptime(db), db.transaction, clock);
  function watch(history, status, length, latency) {
    for (const end = clock.time + length; clock.time < end; clock.time += MINUTE) history.observe('a', status, latency);
  }
  return { db, clock, open, watch };
}

test.each(['was off', 'slept'])('time when the bot %s is unknown, not up', (how) => {
  const { clock, open, watch } = begin();
  let history = open();
  watch(history, 'healthy', 30 * MINUTE, 20);
  history.flush();
  clock.time += HOUR;
  if (how === 'was off') history = open();
  watch(history, 'unhealthy', 15 * MINUTE);
  watch(history, 'healthy', 15 * MINUTE, 200);
  const { total, unknown, slots } = history.report(['a', 'disabled'], 2 * HOUR);
  expect([availability(total), unknown]).toEqual([0.75, 0.5]);
  expect(percentile(total, 0.5) / 20).toBeCloseTo(1, 0.7);
  expect(percentile(total, 0.95) / 200).toBeCloseTo(1, 0.7);
  expect(sparklines(slots)).toMatch(/█{6}·{12}▁{3}█{3}/);
});

test('the history stops growing', () => {
  const { db, clock, open, watch } = begin();
  const history = open();
  const rows = Array.from({ length: 110 }, () => {
    watch(history, 'healthy', 2 * HOUR, 20);
    clock.time += DAY - 2 * HOUR;
    history.flush();
    history.prune();
    return db.get('SELECT count(*) AS rows FROM uptime').rows;
  });
  expect(rows[109]).toBe(rows[95]);
  expect(availability(history.report(['a'], 90 * DAY).total)).toBe(1);
});

test('an outage never reads as 100%', () => {
  expect(percent(0.999999)).toBe('99.99%');
});

test('many keys are stored in steps, and count once meanwhile', async () => {
  const [{ db }, clock] = [begin(), new FakeClock()];
  const history = new UptimeHistory(sqliteUptime(db), db.transaction, clock);
  const keys = Array.from({ length: 600 }, (_, n) => `host-${n}`);
  for (const key of keys) history.observe(key, 'healthy');
  for (let minute = 0; minute < 5; minute++) await clock.advance(MINUTE).then(() => history.tick());
  const stored = () => db.get('SELECT count(DISTINCT target) AS keys FROM uptime').keys;
  const totals = () => [history.report(keys, HOUR).total.up / keys.length, history.total('host-599', HOUR).up];
  expect(stored()).toBeLessThan(600);
  expect(totals()).toEqual([5 * MINUTE, 5 * MINUTE]);
  await clock.advance(0);
  expect(stored()).toBe(600);
  expect(totals()).toEqual([5 * MINUTE, 5 * MINUTE]);
});

test('a large history is pruned in steps, to its last key', async () => {
  const [{ db }, clock] = [begin(), new FakeClock()];
  const store = sqliteUptime(db);
  const starts = [clock.now() - 30 * DAY, clock.now()];
  db.transaction(() => {
    for (let n = 0; n < 6000; n++) for (const start of starts) store.put(`host-${n}`, HOUR, start, emptySample());
  });
  const rows = () => db.all('SELECT start, count(*) AS rows FROM uptime GROUP BY start');
  const pruned = new UptimeHistory(store, db.transaction, clock).prune();
  expect(rows()).toHaveLength(2);
  await Promise.all([pruned, clock.advance(0)]);
  expect(rows()).toEqual([{ start: clock.now(), rows: 6000 }]);
});
