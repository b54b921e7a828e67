import { drawOverview, drawUptime } from '../../adapters/chart/png.ts';
import type { Resolver } from '../../adapters/network/resolver.ts';
import { sqliteIncidents, sqliteSilences } from '../../adapters/sqlite/health.ts';
import { sqliteUptime } from '../../adapters/sqlite/uptime.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { HOUR, MINUTE, SECOND } from '../../core/clock.ts';
import { AlertScheduler } from '../../core/health/alert-scheduler.ts';
import { HostDiagnostics } from '../../core/health/diagnostics.ts';
import { FailingHosts } from '../../core/health/failing-hosts.ts';
import { HostUptime } from '../../core/health/host-uptime.ts';
import { type IncidentStore, Incidents } from '../../core/health/incidents.ts';
import { KeepAlive } from '../../core/health/keep-alive.ts';
import { HealthMonitor } from '../../core/health/monitor.ts';
import { IncidentNotifier } from '../../core/health/notifier.ts';
import { ProxyErrors } from '../../core/health/proxy-errors.ts';
import { HealthReporter } from '../../core/health/report.ts';
import { ServerNames } from '../../core/health/server-names.ts';
import { Silences } from '../../core/health/silences.ts';
import { healthParts } from '../../core/health/status.ts';
import { Steering } from '../../core/health/steering.ts';
import { Subjects } from '../../core/health/subjects.ts';
import { type Nodes, onlyNode } from '../../core/nodes/nodes.ts';
import { backfillHostUptime } from '../../core/uptime/backfill.ts';
import { type DrawUptime, UptimeHistory } from '../../core/uptime/history.ts';
import type { DrawOverview } from '../../core/uptime/overview.ts';
import type { AppContext, Service } from './context.ts';

export interface WiredHealth extends Service {
  health: HealthReporter;
  diagnostics: HostDiagnostics;
  subjects: Subjects;
  silences: Silences;
  incidents: IncidentStore;
  incidentNotifier: IncidentNotifier;
  /** Absent when Caddy's log is not shared. */
  proxyErrors: ProxyErrors | undefined;
  failingHosts: FailingHosts;
  uptime: UptimeHistory;
  drawUptime: DrawUptime;
  drawOverview: DrawOverview;
}

export function wireHealth(
  { db, kv, clock, log }: AppContext,
  nodes: Nodes,
  changes: Changes,
  alerts: Alerts,
  resolver: Resolver,
): WiredHealth {
  const node = onlyNode(nodes);
  const { pool } = node;
  const store = sqliteIncidents(db);
  const incidents = new Incidents(store, clock);
  const subjects = new Subjects(store);
  const uptimeStore = sqliteUptime(db);
  const uptime = new UptimeHistory(uptimeStore, db.transaction, clock);
  const hostUptime = new HostUptime(uptime);
  const stopping = new AbortController();

  const keepAlive = new KeepAlive(node, changes, clock, log);
  const monitor = new HealthMonitor(node.openProbe, pool, incidents, hostUptime, clock, keepAlive);
  const silences = new Silences(sqliteSilences(db), subjects, changes, clock);
  const notifier = new IncidentNotifier(alerts, incidents, store, monitor, changes, clock);
  const alertScheduler = new AlertScheduler(
    incidents,
    store,
    notifier,
    monitor,
    silences,
    changes,
    db.transaction,
    clock,
    log,
  );

  const steering = new Steering(incidents, monitor, node, changes, clock, log);

  const serverNames = new ServerNames(node, kv, (target) => incidents.openFor(target)?.cause);
  node.beforeDelivery((next) => serverNames.prepare(next));
  async function reviewServerNames(): Promise<void> {
    if (!(await serverNames.review(changes.state)) || stopping.signal.aborted) return;
    monitor.follow(changes.state, node.acceptedNames());
    await changes.reconcile();
  }

  const proxyErrors = node.log && new ProxyErrors();
  const startedAt = clock.now();
  node.log?.onProxyEvent((event) => {
    proxyErrors?.add(event);
    if (event.at >= startedAt) monitor.onLogEvent(event);
  });

  const failingHosts = new FailingHosts(kv);
  const health = new HealthReporter(changes, monitor, pool, subjects, node, failingHosts);
  return {
    health,
    diagnostics: new HostDiagnostics(resolver, node, clock),
    incidents: store,
    subjects,
    silences,
    incidentNotifier: notifier,
    proxyErrors,
    failingHosts,
    uptime,
    drawUptime,
    drawOverview,
    status: () => healthParts(changes.state, health, silences.inForce()),
    async start(jobs) {
      await jobs.every(5 * SECOND, "review Caddy's pool", () => monitor.review());
      monitor.follow(changes.state, node.acceptedNames());
      hostUptime.follow(changes.state);
      changes.onChange((state) => {
        monitor.follow(state, node.acceptedNames());
        hostUptime.follow(state);
        void pool.refresh();
      });
      alertScheduler.start();
      steering.start(jobs);
      void jobs.every(10 * SECOND, 'try server names on HTTPS targets', reviewServerNames);
      void jobs.every(HOUR, 'prune the uptime history', () => uptime.prune());
      void jobs.every(MINUTE, 'store the uptime history', () => uptime.tick());
      void jobs.every(HOUR, "give hosts their targets' history", () =>
        backfillHostUptime(
          changes.state,
          { store: uptimeStore, kv, transaction: db.transaction, clock },
          stopping.signal,
        ),
      );
    },
    stop() {
      monitor.stop();
      alertScheduler.stop();
      steering.stop();
      stopping.abort();
      uptime.flush();
    },
  };
}
