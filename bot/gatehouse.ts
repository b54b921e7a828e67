import { Resolver } from '../adapters/network/lookup.ts';
import { listCommands } from '../commands/list.ts';
import type { Messenger } from '../core/chat/platform.ts';
import type { Dispatcher } from '../core/chat/request.ts';
import { Jobs } from '../core/jobs.ts';
import type { StatusSource } from '../core/status.ts';
import type { Service } from './service.ts';
import type { Teardown } from './teardown.ts';
import { wireAccess } from './wiring/access.ts';
import { wireAlerting } from './wiring/alerting.ts';
import { wireApi } from './wiring/api.ts';
import { wireBackups } from './wiring/backups.ts';
import type { Surroundings } from './wiring/basics.ts';
import { connectCaddy } from './wiring/caddy.ts';
import { linkCrowdSec, wireCrowdSec } from './wiring/crowdsec.ts';
import { wireDeploys } from './wiring/deploy.ts';
import { execService, wireDispatcher } from './wiring/dispatcher.ts';
import { wireDiscovery } from './wiring/docker.ts';
import { heartbeat } from './wiring/heartbeat.ts';
import { wireImports } from './wiring/import.ts';
import { loadPlatforms, platformService } from './wiring/platforms.ts';
import { wireRouting } from './wiring/routing.ts';
import { wireSecurity } from './wiring/security.ts';
import { housekeeping, openStorage } from './wiring/storage.ts';
import { wireTls } from './wiring/tls.ts';
import { wireWatching } from './wiring/watching.ts';

export interface Started {
  dispatcher: Dispatcher;
  claimCode: string | undefined;
}

/** Builds the whole bot and starts it. Whatever it starts, it adds to `teardown`, also when it then fails. */
export async function startGatehouse(
  surroundings: Surroundings,
  console: Messenger,
  teardown: Teardown,
): Promise<Started> {
  const { basics, archives } = await openStorage(surroundings, teardown);
  const { build, uploads, clock, log } = basics;
  const resolver = new Resolver();
  const platforms = await loadPlatforms(basics);
  const caddy = await connectCaddy(basics, teardown);
  const crowdSecLink = linkCrowdSec(basics, caddy, teardown);

  const alerting = wireAlerting(basics, [console, ...platforms]);
  const access = wireAccess(basics, alerting.subscriptions, platforms);
  const routing = wireRouting(basics, caddy, crowdSecLink, alerting, resolver);
  const watching = wireWatching(basics, caddy, routing, alerting.alerts, resolver);
  const safekeeping = wireBackups(basics, archives, routing.changes, alerting, platforms);
  const tls = wireTls(basics, caddy, routing, alerting.alerts);
  const crowdsec = wireCrowdSec(basics, crowdSecLink, caddy, routing.changes, alerting);
  const security = wireSecurity(basics, caddy, routing, alerting.alerts, crowdsec.bouncer);
  const deploys = wireDeploys(basics, routing, watching, alerting.alerts);
  const importing = wireImports(basics, caddy, routing.changes);
  const discovery = wireDiscovery(basics, resolver);

  const parts: StatusSource = () => services.flatMap((service) => service.status?.() ?? []);
  const subsystems = {
    routing,
    watching,
    alerting,
    access,
    safekeeping,
    tls,
    security,
    crowdsec,
    discovery,
    importing,
  };
  const commands = listCommands({ ...subsystems, rollouts: deploys.rollouts, uploads, platforms, parts, build, clock });
  const dispatcher = wireDispatcher(basics, commands, access, alerting);

  const services: Service[] = [
    alerting,
    // Caddy's files must be wholly old or wholly new before it is given a config.
    {
      start: () =>
        safekeeping.restores
          .recover()
          .catch((err: unknown) => log.error({ err }, 'An interrupted restore could not be tidied up')),
    },
    routing,
    watching,
    safekeeping,
    tls,
    security,
    crowdsec,
    caddy.log ?? {},
    housekeeping(basics),
    heartbeat(basics),
    ...platforms.map((platform) => platformService(platform, dispatcher)),
    // After the platforms, so that it stops first and what is on its way can land.
    { start: () => alerting.outbox.start(), stop: () => alerting.outbox.stop() },
    wireApi(basics, dispatcher, subsystems, platforms),
    execService(basics, dispatcher),
    // Last, so that a swap under way is told to stop while it can still answer.
    deploys,
  ];
  for (const service of services) {
    const jobs = new Jobs(clock, log);
    teardown.add(() => Promise.all([jobs.stop(), service.stop?.()]));
    await service.start?.(jobs);
  }

  log.info({ ...build }, `Gatehouse ${build.version} is running. Caddy: ${caddy.describe()}`);
  return { dispatcher, claimCode: access.claims.code };
}
