import { drawOverview, drawUptime } from '../../adapters/chart/png.ts';
import type { Resolver } from '../../adapters/network/resolver.ts';
import { sqliteIncidents, sqliteSilences } from '../../adapters/sqlite/health.ts';
import { sqliteUptime } from '../../adapters/sqlite/uptime.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { HOUR, MINUTE } from '../../core/clock.ts';
import { AlertScheduler } from '../../core/health/alert-scheduler.ts';
import { HostDiagnostics } from '../../core/health/diagnostics.ts';
import { FailingHosts } from '../../core/health/failing-hosts.ts';
import { HostUptime } from '../../core/health/host-uptime.ts';
import { type IncidentStore, Incidents } from '../../core/health/incidents.ts';
import { NodeMonitors } from '../../core/health/node-monitors.ts';
import { IncidentNotifier } from '../../core/health/notifier.ts';
import { ProxyErrors } from '../../core/health/proxy-errors.ts';
import { HealthReporter } from '../../core/health/report.ts';
import { Silences } from '../../core/health/silences.ts';
import { healthParts } from '../../core/health/status.ts';
import { Subjects } from '../../core/health/subjects.ts';
import { stateOn } from '../../core/model/placement.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { backfillHostUptime } from '../../core/uptime/backfill.ts';
import { type DrawUptime, UptimeHistory } from '../../core/uptime/history.ts';
import type { DrawOverview } from '../../core/uptime/overview.ts';
import type { WiredAlerting } from './alerting.ts';
import type { AppContext, Service } from './context.ts';
import { type NodeHealth, wireNodeHealth } from './node-health.ts';

export interface WiredHealth extends Service {
  health: HealthReporter;
  diagnostics: HostDiagnostics;
  subjects: Subjects;
  silences: Silences;
  incidents: IncidentStore;
  incidentNotifier: IncidentNotifier;
  monitors: NodeMonitors;
  proxyErrors: ProxyErrors;
  failingHosts: FailingHosts;
  uptime: UptimeHistory;
  drawUptime: DrawUptime;
  drawOverview: DrawOverview;
}

export function wireHealth(
  app: AppContext,
  nodes: Nodes,
  changes: Changes,
  { alerts, ongoing }: WiredAlerting,
  resolver: Resolver,
): WiredHealth {
  const { db, kv, clock, log } = app;
  const store = sqliteIncidents(db);
  const incidents = new Incidents(store, clock);
  const subjects = new Subjects(store);
  const uptimeStore = sqliteUptime(db);
  const uptime = new UptimeHistory(uptimeStore, db.transaction, clock);
  const hostUptime = new HostUptime(uptime);
  const stopping = new AbortController();

  const proxyErrors = new ProxyErrors();
  const monitors = new NodeMonitors(incidents, changes);
  const silences = new Silences(sqliteSilences(db), subjects, changes, clock);
  const notifier = new IncidentNotifier(alerts, incidents, store, monitors, changes, clock);
  const alertScheduler = new AlertScheduler(
    incidents,
    store,
    notifier,
    monitors,
    silences,
    changes,
    db.transaction,
    clock,
    log,
  );

  const ofNodes = new Map<string, NodeHealth>();
  let started = false;
  nodes.each((node) => {
    const own = wireNodeHealth(app, node, { changes, incidents, hostUptime, proxyErrors, ongoing });
    const forget = monitors.add(own.monitor);
    ofNodes.set(node.name, own);
    if (started) void own.start();
    return () => {
      forget();
      ofNodes.delete(node.name);
      // A node whose settings changed is back at once, and keeps its alerts.
      if (!nodes.get(node.name)) own.removed();
      void own.stop();
    };
  });

  /** The list of nodes has followed the state by now. */
  function follow(): void {
    for (const monitor of monitors.all()) monitor.follow(stateOn(changes.state, monitor.node.name));
    monitors.closeIncidentsOfRemovedNodes();
    hostUptime.follow(monitors.all());
  }

  const failingHosts = new FailingHosts(kv);
  const health = new HealthReporter(changes, monitors, subjects, failingHosts);
  return {
    health,
    diagnostics: new HostDiagnostics(resolver, nodes, clock),
    monitors,
    incidents: store,
    subjects,
    silences,
    incidentNotifier: notifier,
    proxyErrors,
    failingHosts,
    uptime,
    drawUptime,
    drawOverview,
    status: () => [
      ...[...ofNodes.values()].flatMap((own) => own.status()),
      ...healthParts(changes.state, health, silences.inForce()),
    ],
    async start(jobs) {
      // A node that is away must not hold up the start.
      await ofNodes.get(LOCAL_NODE)?.start();
      follow();
      for (const [name, own] of ofNodes) if (name !== LOCAL_NODE) void own.start();
      started = true;
      changes.onChange(() => {
        // Each incident that it closes would otherwise wait for the disk by itself.
        db.transaction(follow);
        for (const monitor of monitors.all()) void monitor.refresh();
      });
      alertScheduler.start();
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
      const stopped = Promise.all([...ofNodes.values()].map((own) => own.stop()));
      alertScheduler.stop();
      stopping.abort();
      uptime.flush();
      return stopped;
    },
  };
}
