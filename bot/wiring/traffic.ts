import { drawTraffic } from '../../adapters/chart/png.ts';
import { sqliteTraffic } from '../../adapters/sqlite/traffic.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { HOUR, SECOND } from '../../core/clock.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { TrafficCounter } from '../../core/traffic/counter.ts';
import { type DrawTraffic, TrafficHistory } from '../../core/traffic/history.ts';
import { TrafficMonitor } from '../../core/traffic/monitor.ts';
import { TrafficNotifier } from '../../core/traffic/notifier.ts';
import { trafficParts } from '../../core/traffic/status.ts';
import { FINEST } from '../../core/uptime/resolutions.ts';
import type { AppContext, Service } from './context.ts';
import type { WiredHealth } from './health.ts';

export interface WiredTraffic extends Service {
  traffic: TrafficHistory;
  drawTraffic: DrawTraffic;
}

export function wireTraffic(
  { db, clock }: AppContext,
  nodes: Nodes,
  changes: Changes,
  alerts: Alerts,
  { health, failingHosts, incidents, silences, proxyErrors }: WiredHealth,
): WiredTraffic {
  const history = new TrafficHistory(sqliteTraffic(db), db.transaction, clock);
  const notifier = new TrafficNotifier(alerts, failingHosts, health, silences, changes, db.transaction, clock);
  const monitor = new TrafficMonitor(failingHosts, notifier, health, incidents, changes, clock);
  const counter = new TrafficCounter(history, monitor, proxyErrors, changes.state, clock);
  changes.onChange((state) => counter.follow(state));
  nodes.eachLog((log, { name }) => log.onRequest(counter.listenerFor(name)));
  return {
    traffic: history,
    drawTraffic,
    status: () => trafficParts(changes.state, failingHosts.all()),
    start(jobs) {
      void jobs.every(5 * SECOND, "review the hosts' answers", () => monitor.review());
      void jobs.every(FINEST, 'store the traffic counts', () => history.flush());
      void jobs.every(HOUR, 'prune the traffic history', () => history.prune());
    },
    stop: () => history.flush(),
  };
}
