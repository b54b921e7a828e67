import { Resolver } from '../adapters/network/resolver.ts';
import { listCommands } from '../commands/list.ts';
import type { Messenger } from '../core/chat/platform.ts';
import type { Dispatcher } from '../core/chat/request.ts';
import { AddressChecks } from '../core/health/address-checks.ts';
import { Jobs } from '../core/jobs.ts';
import { caddyOn } from '../core/nodes/wording.ts';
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
import { managedCaddyService } from './wiring/managed-caddy.ts';
import { nodeLogsService } from './wiring/node-logs.ts';
import { wireNodes } from './wiring/nodes.ts';
import { loadPlatforms, platformServices } from './wiring/platforms.ts';
import { wireRemoteNodes, wireSshKey } from './wiring/remote-caddy.ts';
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
  const sshKey = wireSshKey(app);
  const remoteNodes = wireRemoteNodes(app, sshKey, resolver);
  const nodes = await wireNodes(app, alerting, remoteNodes, resolver, teardown);
  const crowdSecLink = linkCrowdSec(app, nodes, teardown);
  const writePath = wireChanges(app, nodes, alerting.ongoing, crowdSecLink, resolver);
  const { changes, nodeGuards } = writePath;
  sshKey.storeIn(changes);

  const access = wireAccess(app, alerting, platforms);
  const health = wireHealth(app, nodes, changes, alerting, resolver);
  const traffic = wireTraffic(app, nodes, changes, alerts, health);
  const certificates = wireCertificates(app, nodes, changes, alerting);
  const backups = wireBackups(app, archives, nodes, certificates.sharing, changes, alerting, platforms);
  const crowdsec = wireCrowdSec(app, crowdSecLink, nodes, changes, alerting);
  const security = wireSecurity(app, nodes, changes, alerts);
  const swaps = wireSwaps(app, nodes, changes, alerts);
  const system = wireSystem(app, changes, alerting);

  const parts: StatusSource = () => collectParts(services);
  const { boards, delivery } = wireBoards(app, alerting, access.users, changes, health.health, parts);
  const dependencies = {
    ...{ ...app, ...alerting, ...access, ...health, ...backups, ...certificates, ...crowdsec, ...security, ...swaps },
    ...system,
    ...traffic,
    ...wireImports(app, nodes, changes),
    ...wireDiscovery(app, resolver),
    addressChecks: new AddressChecks(changes, nodes, resolver, clock),
    nodes,
    remoteNodes,
    nodeGuards,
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
    nodeLogsService(app, nodes),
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
    managedCaddyService(app, nodes, changes, alerting),
  ];
  for (const service of services) {
    const jobs = new Jobs(clock, log);
    teardown.add(() => Promise.all([jobs.stop(), service.stop?.()]));
    await service.start?.(jobs);
  }

  const caddys = nodes.all().map((node) => `${caddyOn(nodes, node.name)}: ${node.describe()}`);
  log.info({ ...build }, `Gatehouse ${build.version} is running. ${caddys.join(' ') || 'It has no node yet.'}`);
  return { dispatcher, announceClaim: (say) => announceClaim(access.claims, platforms, say) };
}
