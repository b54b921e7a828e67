import { proxyEventOf } from '../../adapters/caddy/log-lines.ts';
import { drawUptime } from '../../adapters/chart/png.ts';
import type { Resolver } from '../../adapters/network/lookup.ts';
import { httpProbes } from '../../adapters/network/probe.ts';
import { visitorAt } from '../../adapters/network/visitor.ts';
import { sqliteIncidents } from '../../adapters/sqlite/incidents.ts';
import { sqliteSilences } from '../../adapters/sqlite/silences.ts';
import { sqliteUptime } from '../../adapters/sqlite/uptime.ts';
import type { Watching } from '../../commands/subsystems.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import { HOUR, SECOND } from '../../core/clock.ts';
import { Announcer } from '../../core/health/announcer.ts';
import { Bulletins } from '../../core/health/bulletins.ts';
import { Incidents } from '../../core/health/incidents.ts';
import { Monitor } from '../../core/health/monitor.ts';
import { Muting } from '../../core/health/muting.ts';
import { Pool } from '../../core/health/pool.ts';
import { ProxyErrors } from '../../core/health/proxy-errors.ts';
import { HealthReports } from '../../core/health/report.ts';
import type { OpenProbe } from '../../core/health/signals.ts';
import { Subjects } from '../../core/health/subject.ts';
import { Walk } from '../../core/health/walk.ts';
import { UptimeHistory } from '../../core/uptime/history.ts';
import type { Service } from '../service.ts';
import type { Basics } from './basics.ts';
import type { Caddy } from './caddy.ts';
import type { WiredRouting } from './routing.ts';

export interface WiredWatching extends Watching, Service {
  pool: Pool;
  probes: OpenProbe;
}

export function wireWatching(
  { db, clock, log }: Basics,
  caddy: Caddy,
  { changes, edge }: WiredRouting,
  alerts: Alerts,
  resolver: Resolver,
): WiredWatching {
  const store = sqliteIncidents(db);
  const incidents = new Incidents(store, clock);
  const subjects = new Subjects(store);
  const uptime = new UptimeHistory(sqliteUptime(db), db.transaction, clock);
  const pool = new Pool(() => edge.pool(), clock);
  const probes = httpProbes(resolver.lookup);
  const monitor = new Monitor(probes, pool, incidents, uptime, clock);
  const muting = new Muting(sqliteSilences(db), subjects, changes, clock);
  const bulletins = new Bulletins(alerts, incidents, store, changes, clock);
  const announcer = new Announcer(incidents, store, bulletins, monitor, muting, changes, db.transaction, clock, log);

  const proxyErrors = caddy.log && new ProxyErrors();
  const startedAt = clock.now();
  caddy.log?.follow(proxyEventOf, (event) => {
    proxyErrors?.add(event);
    if (event.at >= startedAt) monitor.hear(event);
  });

  return {
    health: new HealthReports(changes, monitor, pool, subjects, clock),
    walk: new Walk(resolver, visitorAt(caddy.reachableAt, caddy.listeners), probes, caddy.listeners, clock),
    incidents: store,
    pool,
    probes,
    subjects,
    muting,
    bulletins,
    proxyErrors,
    uptime,
    drawUptime,
    async start(jobs) {
      await jobs.every(5 * SECOND, "review Caddy's pool", () => monitor.review());
      monitor.follow(changes.state);
      changes.onChange((state) => {
        monitor.follow(state);
        void pool.refresh();
      });
      announcer.start();
      void jobs.every(HOUR, 'prune the uptime history', () => uptime.prune());
    },
    stop() {
      monitor.stop();
      announcer.stop();
      uptime.flush();
    },
  };
}
