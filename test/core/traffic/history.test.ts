import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { trafficSvg } from '../../../adapters/chart/traffic.ts';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { sqliteTraffic } from '../../../adapters/sqlite/traffic.ts';
import { DAY, HOUR } from '../../../core/clock.ts';
import { FailingHosts } from '../../../core/health/failing-hosts.ts';
import { errorPercent } from '../../../core/traffic/counts.ts';
import { ALL_HOSTS, TrafficHistory, UNKNOWN_NAMES } from '../../../core/traffic/history.ts';
import { percentiles } from '../../../core/uptime/sample.ts';
import { lockDatabase } from '../../support/broken-database.ts';
import { FakeClock } from '../../support/clock.ts';
import { writeOldDatabase } from '../../support/old-database.ts';
import { scratchDirectory } from '../../support/servers.ts';
import { startTraffic } from './world.ts';

const SITES = { 'a.lan': ['10.0.0.1:80'] };
const rowsIn = (db) => db.readHistory((file) => file.get('SELECT count(*) AS rows FROM traffic').rows);

test('aliases and wildcard names count for their host, and invented names for none', async () => {
  const world = await startTraffic(SITES);
  world.setHost('a.lan', { aliases: ['www.a.lan', '*.users.lan'] });
  for (let n = 0; n < 1000; n++) for (const name of [`${n}.users.lan`, `${n}.other.lan`]) world.request(name, 404);
  world.request('www.a.lan', 500);
  expect(world.history.totals(HOUR)).toEqual([
    { host: ALL_HOSTS, requests: 1001, errors: 1 },
    { host: UNKNOWN_NAMES, requests: 1000, errors: 0 },
    { host: 'a.lan', requests: 1001, errors: 1 },
  ]);
});

test('a log that is read again after a crash counts each request once', async () => {
  const world = await startTraffic(SITES);
  const [first, second] = [world.clock.now() + 0.25, world.clock.now() + 0.5];
  world.request('a.lan', 200, first);
  world.history.flush();
  world.request('a.lan', 500, second);
  await world.restart();
  world.request('a.lan', 200, first);
  world.request('a.lan', 500, second);
  expect(world.history.report('a.lan', HOUR).total).toMatchObject({ requests: 2, errors: 1 });
});

test("a WebSocket's lifetime is no response time", async () => {
  const world = await startTraffic(SITES);
  world.request('a.lan', 200, undefined, 100);
  world.request('a.lan', 101, undefined, HOUR);
  const { total } = world.history.report('a.lan', HOUR);
  expect(total.requests).toBe(2);
  expect(percentiles(total).p99 / 100).toBeCloseTo(1, 0);
});

test('the table stops growing, and takes what was counted under a lock once that ends', async () => {
  const { db, log } = await startTraffic({});
  let now = Date.UTC(2026, 0, 1);
  const history = new TrafficHistory(sqliteTraffic(db), db.transaction, { now: () => now });
  const live = (days) => {
    for (const end = now + days * DAY; now < end; now += 6 * HOUR) history.counterFor('local')('a.lan', now, 200, 1, 1);
    history.flush();
    history.prune();
    return rowsIn(db);
  };
  expect(live(100)).toBe(live(50));
  expect(history.report('a.lan', 30 * DAY).total.requests).toBe(120);

  const release = lockDatabase(db.workInMemory(log).path);
  history.counterFor('local')('a.lan', now, 200, 1, 1);
  history.flush();
  expect(history.problem).toBe('database is locked');
  release();
  db.checkWrite();
  expect(history.report('a.lan', 30 * DAY).total.requests).toBe(121);
});

test('what the first format of traffic stored opens whole', () => {
  const root = scratchDirectory();
  const sql = readFileSync(join(import.meta.dirname, '../../fixtures/traffic-1.sql'), 'utf8');
  writeOldDatabase({ root, database: join(root, 'old.db') }, 4, { sql });
  const db = new Database(join(root, 'old.db')).migrate();
  const history = new TrafficHistory(sqliteTraffic(db), db.transaction, new FakeClock(Date.UTC(2026, 0, 6)));
  history.counterFor('local')('app.lan', Date.UTC(2026, 0, 5, 12), 200, 1, 1);
  const { total } = history.report('app.lan', 30 * DAY);
  expect([total, percentiles(total)]).toMatchObject([{ requests: 40, errors: 30, clientErrors: 2 }, { p50: 10 }]);
  expect(new FailingHosts(sqliteKeyValues(db)).get('app.lan')).toMatchObject({ share: expect.stringContaining('75%') });
  db.close();
});

test.each([
  [0, 0, '0%'],
  [1, 100_000, 'under 0.1%'],
  [25, 1000, '2.5%'],
  [999, 1000, '99%'],
  [7, 7, '100%'],
])('%i errors in %i requests read as %s', (errors, requests, words) => {
  expect(errorPercent({ errors, requests })).toBe(words);
});

test('a chart of one request has no undefined place, and its title stays text', async () => {
  const world = await startTraffic(SITES);
  world.request('a.lan', 500);
  const svg = trafficSvg('<a&b>', HOUR, world.history.timeline('a.lan', HOUR));
  expect(svg).toContain('1 request, 100% errors');
  expect(svg).not.toMatch(/NaN|Infinity|<a&b>/);
});
