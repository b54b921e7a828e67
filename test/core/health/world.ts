import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteIncidents, sqliteSilences } from '../../../adapters/sqlite/health.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { wireAlerting } from '../../../bot/wiring/alerting.ts';
import { SECOND } from '../../../core/clock.ts';
import { AlertScheduler } from '../../../core/health/alert-scheduler.ts';
import { FailingHosts } from '../../../core/health/failing-hosts.ts';
import { Incidents } from '../../../core/health/incidents.ts';
import { HealthMonitor } from '../../../core/health/monitor.ts';
import { NodeMonitors } from '../../../core/health/node-monitors.ts';
import { IncidentNotifier } from '../../../core/health/notifier.ts';
import { HealthReporter } from '../../../core/health/report.ts';
import { Silences } from '../../../core/health/silences.ts';
import { Subjects } from '../../../core/health/subjects.ts';
import { watchedGroups } from '../../../core/health/watched.ts';
import { Jobs } from '../../../core/jobs.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { CaddyUnreachable } from '../../../core/nodes/caddy-api.ts';
import { UpstreamPool } from '../../../core/nodes/pool.ts';
import { Redactor } from '../../../core/secrets.ts';
import { FakeClock } from '../../support/clock.ts';
import { textOf } from '../../support/gatehouse.ts';
import { scratchDirectory } from '../../support/servers.ts';
import { scriptedNetwork } from './network.ts';

/** The health rules over real SQLite, with a clock moved by hand and scripted probes. Each site is a host and its group. */
export async function startWorld(sites) {
  const clock = new FakeClock();
  const db = new Database(join(scratchDirectory(), 'test.db')).migrate();
  db.run('PRAGMA synchronous = OFF');
  const errors = [];
  const log = { info() {}, warn() {}, error: ({ err }) => errors.push(err) };
  const source = { state: EMPTY_STATE };
  const chat = {
    channel: 'console',
    async send(_chat, message, { replyTo }) {
      return String(world.messages.push({ ...message, words: textOf(message), replyTo }) - 1);
    },
    async edit(_chat, id, message) {
      world.messages[id].edited = textOf(message);
    },
  };

  const world = {
    clock,
    db,
    log,
    source,
    messages: [],
    titles: () => world.messages.map(({ title }) => title),
    ...scriptedNetwork(clock),
    /** The `fails` that Caddy's pool shows for an address. */
    retried: new Map(),
    caddyAnswers: true,
    acceptedNames: new Map(),
    put(kind, key, value) {
      source.state = put(source.state, kind, key, parseEntity(kind, value));
      world.monitor?.follow(source.state);
    },
    set: (name, settings) => world.put('group', name, { ...source.state.group.get(name), ...settings }),
    health: async (subject) => (await world.reports.report(subject)).targets[0],
    async fail(address, length, kind = 'refused') {
      world.failing.set(address, kind);
      await clock.advance(length);
    },
    async mend(address, length) {
      world.failing.delete(address);
      await clock.advance(length);
    },
    /** Caddy logs a request that it could not pass on, once a second. */
    async failRequests(host, dial, times) {
      for (let sent = 0; sent < times; sent++) {
        world.monitor.onLogEvent({ at: clock.now(), dial, cause: { kind: 'refused' }, request: { host } });
        await clock.advance(SECOND);
      }
    },
    async start() {
      const { alerts, outbox } = wireAlerting({ db, kv: sqliteKeyValues(db), redactor: new Redactor(), clock, log }, [
        chat,
      ]);
      const store = sqliteIncidents(db);
      const [incidents, subjects, pool] = [
        new Incidents(store, clock),
        new Subjects(store),
        new UpstreamPool(askCaddy, clock),
      ];
      const node = {
        name: 'local',
        openProbe: world.openProbe,
        pool,
        acceptedNames: () => world.acceptedNames,
        outOfRotation: () => new Map(),
        status: () => ({ condition: 'live' }),
      };
      const monitor = new HealthMonitor(node, incidents, { observe() {} }, clock, world.keepAlive);
      const monitors = new NodeMonitors(incidents, source);
      monitors.add(monitor);
      const silences = new Silences(sqliteSilences(db), subjects, source, clock);
      const notifier = new IncidentNotifier(alerts, incidents, store, monitors, source, clock);
      const alertScheduler = new AlertScheduler(
        incidents,
        store,
        notifier,
        monitors,
        silences,
        source,
        db.transaction,
        clock,
        log,
      );
      const failingHosts = new FailingHosts(sqliteKeyValues(db));
      const reports = new HealthReporter(source, monitors, subjects, failingHosts);
      const jobs = new Jobs(clock, log);
      const stop = () => Promise.all([monitor.stop(), alertScheduler.stop(), jobs.stop()]);
      Object.assign(world, { alerts, failingHosts, store, incidents, monitor, silences, notifier, reports, stop });
      await jobs.every(5 * SECOND, 'review', () => monitor.review());
      monitor.follow(source.state);
      alertScheduler.start();
      outbox.start();
      await clock.advance(3 * SECOND);
    },
  };

  async function askCaddy() {
    if (!world.caddyAnswers) throw new CaddyUnreachable('connection refused');
    const targets = [...watchedGroups(source.state).values()].flatMap((group) => group.targets);
    return new Map(targets.map(({ address }) => [address, { requests: 0, fails: world.retried.get(address) ?? 0 }]));
  }

  for (const [name, addresses] of Object.entries(sites)) {
    world.put('group', name, { name, targets: addresses.map((address) => ({ address })) });
    world.put('host', name, { domain: name, group: name, tls: 'off' });
  }
  onTestFinished(() => {
    db.close();
    expect(errors).toEqual([]);
  });
  await world.start();
  return world;
}
