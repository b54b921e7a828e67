import { Resolver } from '../adapters/network/resolver.ts';
import { listCommands } from '../commands/list.ts';
import type { Messenger } from '../core/chat/platform.ts';
import type { Dispatcher } from '../core/chat/request.ts';
import { AddressChecks } from '../core/health/address-checks.ts';
import { Jobs } from '../core/jobs.ts';
import { onlyNode } from '../core/nodes/node.ts';
import { NodeNotifier } from '../core/nodes/notifier.ts';
import { collectParts, type StatusSource } from '../core/status.ts';
import { failedStartNotices } from './failed-start/notice.ts';
import { USER_ID_PATTERNS } from './platforms.ts';
import type { Teardown } from './teardown.ts';
import { announceClaim, wireAccess } from './wiring/access.ts';
import { wireAlerting } from './wiring/alerting.ts';
import { wireApi } from './wiring/api.ts';
import { wireBackups } from './wiring/backups.ts';
import { wireBoards } from './wiring/boards.ts';
import { wireCertificates } from './wiring/certificates.ts';
import { expiryService, wireChanges } from './wiring/changes.ts';
import type { ProcessContext, Service } from './wiring/context.ts';
import { wireCrowdSec } from './wiring/crowdsec.ts';
import { linkCrowdSec } from './wiring/crowdsec-link.ts';
import { execService, wireDispatcher } from './wiring/dispatcher.ts';
import { wireHealth } from './wiring/health.ts';
import { heartbeat } from './wiring/heartbeat.ts';
import { wireDiscovery, wireImports } from './wiring/import.ts';
import { wireNodes } from './wiring/nodes.ts';
import { loadPlatforms, platformServices } from './wiring/platforms.ts';
import { wireSecurity } from './wiring/security.ts';
import { housekeeping, openStorage } from './wiring/storage.ts';
import { wireSwaps } from './wiring/swaps.ts';
import { wireSystem } from './wiring/system.ts';
import { wireTraffic } from './wiring/traffic.ts';

export interface RunningGatehouse {
  dispatcher: Dispatcher;
  /** Says how to become the first admin, if there is none. */
  announceClaim(say: (line: string) => void): void;
}

/** Builds the whole bot and starts it. Whatever it starts, it adds to `teardown`, also when it then fails. */
export async function startGatehouse(
  context: ProcessContext,
  console: Messenger,
  teardown: Teardown,
): Promise<RunningGatehouse> {
  const { app, archives } = await openStorage(context, teardown);
  const { build, clock, log } = app;
  const resolver = new Resolver();
  const platforms = await loadPlatforms(app);
  const alerting = wireAlerting(app, [console, ...platforms], (): string[] => [...changes.state.host.keys()]);
  const { alerts } = alerting;
  const nodeNotifier = new NodeNotifier(alerts, alerting.ongoing, clock);
  const nodes = await wireNodes(app, nodeNotifier, resolver, teardown);
  const crowdSecLink = linkCrowdSec(app, nodes, teardown);
  const writePath = wireChanges(app, nodes, nodeNotifier, crowdSecLink, resolver);
  const { changes } = writePath;

  const access = wireAccess(app, alerting, platforms);
  const health = wireHealth(app, nodes, changes, alerts, resolver);
  const traffic = wireTraffic(app, nodes, changes, alerts, health);
  const backups = wireBackups(app, archives, nodes, changes, alerting, platforms);
  const certificates = wireCertificates(app, nodes, changes, alerts);
  const crowdsec = wireCrowdSec(app, crowdSecLink, nodes, changes, alerting);
  const security = wireSecurity(app, nodes, changes, alerts);
  const swaps = wireSwaps(app, nodes, changes);
  const system = wireSystem(app, changes, alerting);

  const parts: StatusSource = () => collectParts(services);
  const { boards, delivery } = wireBoards(app, alerting, access.users, changes, health.health, parts);
  const dependencies = {
    ...{ ...app, ...alerting, ...access, ...health, ...backups, ...certificates, ...crowdsec, ...security, ...swaps },
    ...system,
    ...traffic,
    ...wireImports(app, nodes, changes),
    ...wireDiscovery(app, resolver),
    addressChecks: new AddressChecks(changes, onlyNode(nodes), resolver, clock),
    nodes,
    changes,
    platforms,
    userIdPatterns: USER_ID_PATTERNS,
    parts,
    boards,
  };
  const dispatcher = wireDispatcher(app, listCommands(dependencies), access, alerting, changes);

  const services: Service[] = [
    alerting,
    // Caddy's files must be wholly old or wholly new before it is given a config.
    {
      start: () =>
        backups.restores
          .recover()
          .catch((err: unknown) => log.error({ err }, 'An interrupted restore could not be tidied up')),
    },
    writePath,
    health,
    traffic,
    backups,
    certificates,
    security,
    expiryService(app, changes, alerts),
    crowdsec,
    ...nodes.flatMap((node) => node.log ?? []),
    system,
    housekeeping(app),
    heartbeat(app),
    ...platformServices(platforms, dispatcher, alerting.subscriptions),
    // After the platforms, so that it stops first and alerts in flight are still delivered.
    delivery,
    wireApi(app, dispatcher, dependencies),
    execService(app, dispatcher),
    failedStartNotices(app, alerting),
    // Last, so that a swap or an upgrade under way is told to stop while it can still answer.
    swaps,
    ...nodes.map((node) => node.upgrader),
  ];
  for (const service of services) {
    const jobs = new Jobs(clock, log);
    teardown.add(() => Promise.all([jobs.stop(), service.stop?.()]));
    await service.start?.(jobs);
  }

  log.info({ ...build }, `Gatehouse ${build.version} is running. Caddy: ${onlyNode(nodes).describe()}`);
  return { dispatcher, announceClaim: (say) => announceClaim(access.claims, platforms, say) };
}
