import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { IncidentStore } from '../../core/health/incidents.ts';
import type { IncidentNotifier } from '../../core/health/notifier.ts';
import type { ProxyErrors } from '../../core/health/proxy-errors.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import type { Subjects } from '../../core/health/subjects.ts';
import type { DrawUptime, UptimeHistory } from '../../core/uptime/history.ts';
import type { DrawOverview } from '../../core/uptime/overview.ts';
import { offeredIf } from '../availability.ts';
import { healthAck } from './ack.ts';
import { healthCheck } from './check.ts';
import { healthShow } from './health.ts';
import { healthIncidents } from './incidents.ts';
import { healthLogs } from './logs.ts';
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
  proxyErrors: ProxyErrors | undefined;
}

export function healthCommands(dependencies: Dependencies): Command[] {
  const { changes, health, clock, subjects, incidentNotifier, incidents, uptime, proxyErrors } = dependencies;
  return [
    healthShow(changes, health, clock),
    healthCheck(changes, health, clock),
    healthAck(changes, subjects, incidentNotifier),
    healthIncidents(changes, subjects, incidents, clock),
    healthUptime(changes, subjects, uptime, dependencies.drawUptime, dependencies.drawOverview),
    ...offeredIf(() => proxyErrors !== undefined, [healthLogs(changes, subjects, proxyErrors)]),
  ];
}
