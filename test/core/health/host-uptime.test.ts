import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { sqliteUptime } from '../../../adapters/sqlite/uptime.ts';
import { DAY, HOUR, MINUTE, systemClock } from '../../../core/clock.ts';
import { HostUptime } from '../../../core/health/host-uptime.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { backfillHostUptime } from '../../../core/uptime/backfill.ts';
import { UptimeHistory } from '../../../core/uptime/history.ts';
import { scratchDirectory } from '../../support/servers.ts';

const START = Date.UTC(2026, 0, 5);
const API = { routes: [{ path: '/api', group: 'api' }] };

function stateOf(groups, host = {}, domains = ['app.lan']) {
  let state = EMPTY_STATE;
  for (const [name, addresses] of Object.entries(groups))
    state = put(
      state,
      'group',
      name,
      parseEntity('group', { name, targets: addresses.map((address) => ({ address })) }),
    );
  for (const domain of domains)
    state = put(state, 'host', domain, parseEntity('host', { domain, group: 'web', tls: 'off', ...host }));
  return state;
}

function begin() {
  const db = new Database(join(scratchDirectory(), 'test.db')).migrate();
  db.run('PRAGMA synchronous = OFF');
  onTestFinished(() => db.close());
  const [store, clock] = [sqliteUptime(db), { time: START, now: () => clock.time }];
  const history = new UptimeHistory(store, db.transaction, clock);
  const hosts = new HostUptime(history);
  const services = { store, kv: sqliteKeyValues(db), transaction: db.transaction, clock: systemClock };
  return {
    ...{ store, history },
    follow: (state) => hosts.follow([{ node: { name: 'local' }, state }]),
    backfill: (state, signal = new AbortController().signal) => backfillHostUptime(state, services, signal),
    minute(statuses) {
      for (const [target, status] of Object.entries(statuses)) hosts.observe(target, status, 20);
      clock.time += MINUTE;
    },
    /** Minutes up and down. */
    minutesOf(key) {
      const { up, down } = history.report([key], DAY).total;
      return [up / MINUTE, down / MINUTE];
    },
  };
}

test('a host keeps its time through a swap and a move to another group, and each target keeps its own', () => {
  const { follow, minute, minutesOf } = begin();
  follow(stateOf({ web: ['a:80'] }));
  minute({ 'web/a:80': 'healthy' });
  minute({ 'web/a:80': 'unhealthy' });
  follow(stateOf({ web: ['b:80'] }));
  minute({ 'web/a:80': 'unknown', 'web/b:80': 'healthy' });
  follow(stateOf({ web: ['b:80'], other: ['c:80'] }, { group: 'other' }));
  minute({ 'web/b:80': 'unhealthy', 'other/c:80': 'healthy' });
  expect(['app.lan', 'web/a:80', 'other/c:80'].map(minutesOf)).toEqual([
    [3, 1],
    [1, 1],
    [1, 0],
  ]);
});

const LOGIN = { auth: 'forward', auth_url: 'http://sso:9091/verify' };

test.each([
  ['one of two targets is down', {}, { 'web/a:80': 'unhealthy', 'web/b:80': 'healthy' }, [1, 0]],
  ['both are down', {}, { 'web/a:80': 'unhealthy', 'web/b:80': 'unhealthy' }, [0, 1]],
  ['one is down and the other unknown', {}, { 'web/a:80': 'unhealthy' }, [0, 0]],
  ['a route is down', API, { 'web/a:80': 'healthy', 'api/c:80': 'unhealthy' }, [0, 1]],
  ['a route is unknown', API, { 'web/a:80': 'healthy' }, [0, 0]],
  ['its login service is down', LOGIN, { 'web/a:80': 'healthy', 'login:sso:9091/sso:9091': 'unhealthy' }, [0, 1]],
  ['its group has no target', { group: 'empty' }, {}, [0, 1]],
  ['it is in maintenance', { maintenance: {} }, { 'web/a:80': 'unhealthy', 'web/b:80': 'unhealthy' }, [0, 0]],
  ['it is disabled', { enabled: false }, { 'web/a:80': 'healthy' }, [0, 0]],
])('a minute in which %s', (_, host, statuses, expected) => {
  const { follow, minute, minutesOf } = begin();
  const groups = { web: ['a:80', 'b:80'], api: ['c:80'], empty: [] };
  follow(stateOf(groups));
  follow(stateOf(groups, host));
  minute(statuses);
  expect(minutesOf('app.lan')).toEqual(expected);
});

test("a host's latency leaves out a target that is out of rotation", () => {
  const { follow, history, minute } = begin();
  follow(stateOf({ web: ['a:80', 'b:80'] }));
  minute({ 'web/a:80': 'healthy', 'web/b:80': 'unhealthy' });
  expect(Object.values(history.report(['app.lan'], HOUR).total.latencies)).toEqual([1]);
});

test.each([
  ['one target', ['a:80'], {}, { 'web/a:80': [48, 12] }, [48, 12]],
  ['a swap', ['b:80'], {}, { 'web/a:80': [18, 12], 'web/b:80': [30, 0] }, [48, 12]],
  ['a pair that covered for each other', ['a:80', 'b:80'], {}, { 'web/a:80': [5, 15], 'web/b:80': [20, 0] }, [20, 0]],
  ['a pair that failed together', ['a:80', 'b:80'], {}, { 'web/a:80': [50, 10], 'web/b:80': [45, 15] }, [50, 10]],
  ['a dead partner since removed', ['a:80'], {}, { 'web/a:80': [60, 0], 'web/b:80': [0, 60] }, [60, 0]],
  ['a failing route', ['a:80'], API, { 'web/a:80': [60, 0], 'api/c:80': [40, 20] }, [40, 20]],
  [
    'a group with a like name',
    ['a:80'],
    {},
    { 'web/a:80': [30, 0], 'web.2/a:80': [0, 9], 'web0/a:80': [0, 9] },
    [30, 0],
  ],
])('an hour that was stored for %s becomes the history of the host', async (_, web, host, stored, expected) => {
  const { store, backfill, minutesOf } = begin();
  for (const [target, [up, down]] of Object.entries(stored))
    store.add(target, HOUR, START - HOUR, { up: up * MINUTE, down: down * MINUTE, latencies: {} });
  await backfill(stateOf({ web, api: ['c:80'] }, host));
  expect(minutesOf('app.lan')).toEqual(expected);
});

test('the backfill resumes where it was stopped, and never runs again', async () => {
  const { store, backfill } = begin();
  const domains = Array.from({ length: 25 }, (_, index) => `h${index}.lan`);
  const state = stateOf({ web: ['a:80'] }, {}, domains);
  const sample = { up: MINUTE, down: 0, latencies: { 30: 6 } };
  const stored = () => domains.flatMap((domain) => store.since(domain, DAY, 0));
  store.add('web/a:80', DAY, START, sample);
  const stopping = new AbortController();
  const stopped = backfill(state, stopping.signal);
  stopping.abort();
  await stopped;
  expect(stored()).toHaveLength(10);
  await backfill(state);
  store.add('web/a:80', DAY, START, sample);
  await backfill(state);
  expect(stored()).toEqual(domains.map(() => ({ ...sample, start: START })));
});
