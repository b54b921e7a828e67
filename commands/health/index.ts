import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { IncidentStore } from '../../core/health/incidents.ts';
import type { NodeMonitors } from '../../core/health/node-monitors.ts';
import type { IncidentNotifier } from '../../core/health/notifier.ts';
import type { ProxyErrors } from '../../core/health/proxy-errors.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import type { Subjects } from '../../core/health/subjects.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { DrawUptime, UptimeHistory } from '../../core/uptime/history.ts';
import type { DrawOverview } from '../../core/uptime/overview.ts';
import { offeredIf } from '../availability.ts';
import { healthAck } from './ack.ts';
import { healthCheck } from './check.ts';
import { healthShow } from './health.ts';
import { healthIncidents } from './incidents.ts';
import { healthLogs } from './logs.ts';
import { sharesAnyLog } from './node-logs.ts';
import { healthUptime } from './uptime.ts';

interface Dependencies {
  changes: Changes;
  health: HealthReporter;
  clock: Clock;
  subjects: Subjects;
  incidentNotifier: IncidentNotifier;
  incidents: IncidentStore;
  uptime: UptimeHistory;
  drawUptime: DrawUptime;
  drawOverview: DrawOverview;
  proxyErrors: ProxyErrors;
  monitors: NodeMonitors;
  nodes: Nodes;
}

export function healthCommands(dependencies: Dependencies): Command[] {
  const { changes, health, clock, subjects, incidentNotifier, incidents, uptime, proxyErrors } = dependencies;
  const { monitors, nodes } = dependencies;
  return [
    healthShow(changes, health, clock),
    healthCheck(changes, health, clock),
    healthAck(changes, subjects, incidentNotifier),
    healthIncidents(changes, subjects, incidents, monitors, clock),
    healthUptime(changes, subjects, monitors, uptime, dependencies.drawUptime, dependencies.drawOverview),
    ...offeredIf(() => sharesAnyLog(nodes), [healthLogs(changes, subjects, nodes, proxyErrors)]),
  ];
}
