import { commandRoutes } from '../../adapters/http/command-routes.ts';
import { emergencyRoute } from '../../adapters/http/emergency-route.ts';
import type { Measurements } from '../../adapters/http/metrics.ts';
import { healthRoute, metricsRoute } from '../../adapters/http/monitoring-routes.ts';
import { ApiServer } from '../../adapters/http/server.ts';
import type { AuditLog } from '../../core/access/audit.ts';
import type { Outbox } from '../../core/alerts/outbox.ts';
import { type Backups, isGood } from '../../core/backup/backups.ts';
import type { Certificates } from '../../core/certificates/monitor.ts';
import type { Dispatcher } from '../../core/chat/request.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { isUpToDate, overallStatus } from '../../core/nodes/status.ts';
import { EmergencyAccess } from '../../core/security/emergency.ts';
import type { StatusSource } from '../../core/status.ts';
import type { StorageMonitor } from '../../core/system/storage.ts';
import type { AppContext, Service } from './context.ts';

/** What the health check and the metrics read. */
interface MonitoredParts {
  nodes: Nodes;
  health: HealthReporter;
  backups: Backups;
  certificates: Certificates;
  outbox: Outbox;
  auditLog: AuditLog;
  storage: StorageMonitor;
  parts: StatusSource;
}

export function wireApi(
  { config, build, clock, log }: AppContext,
  dispatcher: Dispatcher,
  { nodes, health, backups, certificates, outbox, auditLog, storage, parts }: MonitoredParts,
): Service {
  const server = new ApiServer({ listen: config.GATEHOUSE_API_LISTEN, token: config.GATEHOUSE_API_TOKEN, clock, log });
  const emergencyAccess = new EmergencyAccess(
    config.GATEHOUSE_EMERGENCY_TOKEN,
    config.GATEHOUSE_MANAGEMENT_CIDRS,
    auditLog,
    clock,
  );

  async function measure(): Promise<Measurements> {
    const newest = backups.list().find(isGood);
    return {
      build,
      parts: parts(),
      disks: storage.disks(),
      health: await health.report(),
      edge: overallStatus(nodes),
      nodes: nodes.onlyLocal
        ? []
        : nodes
            .all()
            .map((node) => ({ name: node.name, live: isUpToDate(node), waiting: node.waitingChanges().length })),
      outboxDepth: outbox.depth,
      backupAge: newest && clock.now() - newest.at,
      certificates: certificates
        .known()
        .flatMap(({ subject, served }) => (served ? { domain: subject.domain, notAfter: served.notAfter } : [])),
    };
  }

  return {
    start: () =>
      server.start([
        healthRoute(parts),
        metricsRoute(measure),
        emergencyRoute(emergencyAccess, dispatcher),
        ...commandRoutes(dispatcher),
      ]),
    stop: () => server.stop(),
    status: () => server.status(),
  };
}
