import type { Resolver } from '../../adapters/network/lookup.ts';
import { httpProbes } from '../../adapters/network/probe.ts';
import { sqliteIncidents } from '../../adapters/sqlite/incidents.ts';
import type { Watching } from '../../commands/list.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import { SECOND } from '../../core/clock.ts';
import { Announcer } from '../../core/health/announcer.ts';
import { Bulletins } from '../../core/health/bulletins.ts';
import { Incidents } from '../../core/health/incidents.ts';
import { Monitor } from '../../core/health/monitor.ts';
import { Muting } from '../../core/health/muting.ts';
import { Pool } from '../../core/health/pool.ts';
import { HealthReports } from '../../core/health/report.ts';
import { Subjects } from '../../core/health/subject.ts';
import type { Jobs } from '../../core/jobs.ts';
import type { Basics } from './basics.ts';
import type { WiredRouting } from './routing.ts';

export interface WiredWatching extends Watching {
  start(jobs: Jobs): Promise<void>;
  stop(): void;
}

export function wireWatching(
  { db, clock, log }: Basics,
  { changes, edge }: WiredRouting,
  alerts: Alerts,
  resolver: Resolver,
): WiredWatching {
  const store = sqliteIncidents(db);
  const incidents = new Incidents(store, clock);
  const subjects = new Subjects(store);
  const pool = new Pool(() => edge.pool(), clock);
  const monitor = new Monitor(httpProbes(resolver.lookup), pool, incidents, clock);
  const bulletins = new Bulletins(alerts, incidents, store, changes, clock);
  const announcer = new Announcer(
    incidents,
    store,
    bulletins,
    monitor,
    new Muting(changes),
    changes,
    db.transaction,
    clock,
    log,
  );

  return {
    health: new HealthReports(changes, monitor, pool, subjects, clock),
    start(jobs) {
      monitor.follow(changes.state);
      changes.onChange((state) => {
        monitor.follow(state);
        void pool.refresh();
      });
      announcer.start();
      return jobs.every(5 * SECOND, "review Caddy's pool", () => monitor.review());
    },
    stop() {
      monitor.stop();
      announcer.stop();
    },
  };
}
