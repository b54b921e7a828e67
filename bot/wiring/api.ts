import { emergencyRoute } from '../../adapters/http/emergency.ts';
import { healthRoute, metricsRoute } from '../../adapters/http/monitoring.ts';
import { commandRoutes } from '../../adapters/http/routes.ts';
import { ApiServer } from '../../adapters/http/server.ts';
import type { Subsystems } from '../../commands/subsystems.ts';
import { isGood } from '../../core/backup/backups.ts';
import type { Platform } from '../../core/chat/platform.ts';
import type { Dispatcher } from '../../core/chat/request.ts';
import type { Measurements } from '../../core/metrics.ts';
import { EmergencyDoor } from '../../core/security/emergency.ts';
import type { Service } from '../service.ts';
import type { WiredAlerting } from './alerting.ts';
import type { Basics } from './basics.ts';

type Observed = Pick<Subsystems, 'routing' | 'watching' | 'access' | 'safekeeping' | 'tls'> & {
  alerting: WiredAlerting;
};

export function wireApi(
  { config, build, db, clock, log }: Basics,
  dispatcher: Dispatcher,
  observed: Observed,
  platforms: readonly Platform[],
): Service {
  const { routing, watching, access, safekeeping, tls, alerting } = observed;
  const server = new ApiServer({ listen: config.GATEHOUSE_API_LISTEN, token: config.GATEHOUSE_API_TOKEN, clock, log });
  const door = new EmergencyDoor(
    config.GATEHOUSE_EMERGENCY_TOKEN,
    config.GATEHOUSE_MANAGEMENT_CIDRS,
    access.auditLog,
    clock,
  );

  function brokenParts(): string[] {
    // One platform that is down stops nothing else. With all of them down, no alert gets out.
    const speechless = platforms.every((platform) => platform.connection().state === 'down');
    return [
      ...(db.answers() ? [] : ['database']),
      ...(['unreachable', 'refused'].includes(routing.reconciler.status.condition) ? ['caddy'] : []),
      ...(speechless ? platforms.map(({ channel }) => channel) : []),
    ];
  }

  async function measure(): Promise<Measurements> {
    const newest = safekeeping.backups.list().find(isGood);
    return {
      build,
      targets: (await watching.health.report()).targets,
      edge: routing.reconciler.status,
      outboxDepth: alerting.outbox.depth,
      backupAge: newest && clock.now() - newest.at,
      certificates: tls.certificates
        .known()
        .flatMap(({ host, served }) => (served ? { domain: host.domain, notAfter: served.notAfter } : [])),
    };
  }

  return {
    start: () =>
      server.start([
        healthRoute(brokenParts),
        metricsRoute(measure),
        emergencyRoute(door, dispatcher),
        ...commandRoutes(dispatcher),
      ]),
    stop: () => server.stop(),
    status: () => server.status(),
  };
}
