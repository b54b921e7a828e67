import { mkdirSync, rmSync } from 'node:fs';
import { serveExec } from '../adapters/console/exec-server.ts';
import { sweep } from '../adapters/files/sweep.ts';
import { uploadsIn } from '../adapters/files/uploads.ts';
import { emergencyRoute } from '../adapters/http/emergency.ts';
import { ApiServer } from '../adapters/http/server.ts';
import { Resolver } from '../adapters/network/lookup.ts';
import { lockDirectory } from '../adapters/sqlite/lock.ts';
import { sqliteMemory } from '../adapters/sqlite/memory.ts';
import { prune } from '../adapters/sqlite/prune.ts';
import { listCommands } from '../commands/list.ts';
import { APPROVAL_LIFETIME } from '../core/access/approvals.ts';
import type { Messenger } from '../core/chat/platform.ts';
import type { Dispatcher } from '../core/chat/request.ts';
import { HOUR, MINUTE } from '../core/clock.ts';
import { Jobs } from '../core/jobs.ts';
import { EmergencyDoor } from '../core/security/emergency.ts';
import type { BuildInfo, StatusSource } from '../core/status.ts';
import { Vault } from '../core/vault.ts';
import { layoutOf } from './layout.ts';
import { findMasterKey, makeMasterKey } from './master-key.ts';
import { openDatabase } from './open-database.ts';
import type { Teardown } from './teardown.ts';
import { wireAccess } from './wiring/access.ts';
import { wireAlerting } from './wiring/alerting.ts';
import { archiveFolder } from './wiring/archives.ts';
import { wireBackups } from './wiring/backups.ts';
import type { Basics } from './wiring/basics.ts';
import { connectCaddy } from './wiring/caddy.ts';
import { wireDispatcher } from './wiring/dispatcher.ts';
import { loadPlatforms, platformStatus } from './wiring/platforms.ts';
import { wireRouting } from './wiring/routing.ts';
import { wireSecurity } from './wiring/security.ts';
import { wireTls } from './wiring/tls.ts';
import { wireWatching } from './wiring/watching.ts';

export interface Surroundings extends Pick<Basics, 'config' | 'redactor' | 'clock' | 'log'> {
  build: BuildInfo;
  /** Where alerts show on this machine. */
  console: Messenger;
}

/** Builds the whole bot and starts it. Whatever it starts, it adds to `teardown`, also when it then fails. */
export async function startGatehouse(
  { build, console, ...surroundings }: Surroundings,
  teardown: Teardown,
): Promise<{ dispatcher: Dispatcher; claimCode: string | undefined }> {
  const { config, clock, log } = surroundings;
  const layout = layoutOf(config.GATEHOUSE_DATA_DIR);
  mkdirSync(layout.run, { recursive: true, mode: 0o700 });
  teardown.add(lockDirectory(layout.root));
  const vault = new Vault(
    findMasterKey(config.GATEHOUSE_MASTER_KEY, layout.masterKey) ?? makeMasterKey(layout.masterKey, log),
  );
  surroundings.redactor.add(vault.passphrase);
  rmSync(layout.scratch, { recursive: true, force: true });
  const archives = archiveFolder(config, layout, build, vault);
  const db = await openDatabase(layout.database, archives);
  teardown.add(() => db.close());
  db.migrate();
  const uploads = uploadsIn(layout.uploads);
  const basics: Basics = { ...surroundings, layout, db, vault, uploads, memory: sqliteMemory(db) };

  const resolver = new Resolver();
  const platforms = await loadPlatforms(basics);
  const caddy = await connectCaddy(basics, teardown);
  const alerting = wireAlerting(basics, [console, ...platforms]);
  const access = wireAccess(basics, alerting.subscriptions, platforms);
  const routing = wireRouting(basics, caddy, alerting, resolver);
  const watching = wireWatching(basics, caddy, routing, alerting.alerts, resolver);
  const safekeeping = wireBackups(basics, archives, routing.changes, alerting, platforms);
  const tls = wireTls(basics, caddy, routing, alerting.alerts);
  const security = wireSecurity(basics, caddy, routing.changes, alerting.alerts, {
    obstacle: () => 'CrowdSec is not part of this build.',
    ready: () => Promise.reject(new Error('CrowdSec is not part of this build.')),
  });
  const api = new ApiServer({ listen: config.GATEHOUSE_API_LISTEN, token: config.GATEHOUSE_API_TOKEN, clock, log });
  const parts: StatusSource = () => [
    ...routing.edgeParts(),
    ...(caddy.log?.status() ?? []),
    ...platforms.map(platformStatus),
    ...alerting.status(),
    ...safekeeping.status(),
    ...tls.status(),
    ...api.status(),
  ];
  const commands = listCommands({
    routing,
    watching,
    alerting,
    access,
    safekeeping,
    tls,
    security,
    uploads,
    platforms,
    parts,
    build,
    clock,
  });
  const dispatcher = wireDispatcher(basics, commands, access, alerting);

  for (const platform of platforms) teardown.add(() => platform.stop());
  teardown.add(() => alerting.outbox.stop());
  const jobs = new Jobs(clock, log);
  teardown.add(() => Promise.all([watching.stop(), jobs.stop(), routing.changes.settled()]));
  await safekeeping.restores
    .recover()
    .catch((error: unknown) => log.error({ err: error }, 'An interrupted restore could not be tidied up'));
  await routing.start(jobs);
  safekeeping.start(jobs);
  teardown.add(() => safekeeping.stop());
  await watching.start(jobs);
  await tls.start(jobs);
  teardown.add(() => tls.stop());
  security.start(jobs);
  teardown.add(() => security.stop());
  caddy.log?.start(jobs);
  teardown.add(() => caddy.log?.close());
  void jobs.every(HOUR, 'prune the database', () => prune(db, clock.now()));
  void jobs.every(MINUTE, 'remove old uploads', () => sweep(layout.uploads, clock.now() - 2 * APPROVAL_LIFETIME));
  alerting.outbox.start();
  for (const platform of platforms) platform.start(dispatcher);
  const door = new EmergencyDoor(
    config.GATEHOUSE_EMERGENCY_TOKEN,
    config.GATEHOUSE_MANAGEMENT_CIDRS,
    access.auditLog,
    clock,
  );
  await api.start([emergencyRoute(door, dispatcher)]);
  teardown.add(() => api.stop());
  const exec = await serveExec({ socketPath: layout.socket('exec'), dispatcher, log });
  teardown.add(() => exec.close());

  log.info({ ...build }, `Gatehouse ${build.version} is running. Caddy: ${caddy.describe()}`);
  return { dispatcher, claimCode: access.claims.code };
}
