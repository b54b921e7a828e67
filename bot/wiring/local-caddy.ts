import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { type AdminAddress, CaddyAdmin } from '../../adapters/caddy/admin.ts';
import { BanDirectory } from '../../adapters/caddy/ban-files.ts';
import { CaddyController } from '../../adapters/caddy/controller.ts';
import { type DialPlace, SharedDialDirectory } from '../../adapters/caddy/dial-directory.ts';
import { CaddyFeatures } from '../../adapters/caddy/features.ts';
import { CaddyLog, logFilesIn } from '../../adapters/caddy/log.ts';
import type { ManagedCaddy } from '../../adapters/caddy/managed.ts';
import { choosePorts } from '../../adapters/caddy/ports.ts';
import { ProbeSocket } from '../../adapters/caddy/probe-socket.ts';
import { localFiles } from '../../adapters/files/local-files.ts';
import { listenerClientAt } from '../../adapters/network/listener-client.ts';
import { httpProbes } from '../../adapters/network/probe.ts';
import type { Resolver } from '../../adapters/network/resolver.ts';
import { systemTrust } from '../../adapters/network/system-trust.ts';
import { definedFields } from '../../core/collections.ts';
import { codeOf, Refusal } from '../../core/errors.ts';
import { endpointOf, isLoopback, parseAddress } from '../../core/model/values/address.ts';
import { DEFAULT_PORTS, type Ports } from '../../core/nodes/listeners.ts';
import type { NodeConnection } from '../../core/nodes/node.ts';
import { upgradeButton } from '../../core/nodes/upgrade.ts';
import type { Teardown } from '../teardown.ts';
import { localStorage } from './archives.ts';
import { findCaddyBinary, managedUpgrader, manualUpgrader } from './caddy-binary.ts';
import { adminListener, sharedRenderContext, siteListeners } from './caddy-context.ts';
import type { AppContext } from './context.ts';
import { describeManaged, managedCaddy, retireManagedCaddy, saveLastGood } from './managed-caddy.ts';

/** What differs between a Caddy that Gatehouse runs and one that it is pointed at. */
interface LocalCaddy extends Pick<NodeConnection, 'listeners' | 'ownListeners' | 'describe'> {
  admin: CaddyAdmin;
  managed?: ManagedCaddy;
  /** Where its listeners are, seen from here. */
  reachableAt: string;
  /** Absent for an external Caddy that does not share it. */
  logDirectory: string | undefined;
  dialPlace: DialPlace | undefined;
}

/** Connects to the Caddy on this machine, and first starts it if it is the managed one. */
export async function connectLocalCaddy(
  app: AppContext,
  resolver: Resolver,
  teardown: Teardown,
): Promise<NodeConnection> {
  const { config, paths, redactor, clock } = app;
  const { CADDY_ADMIN_URL: address, GATEHOUSE_HTTP_PORT: httpPort, GATEHOUSE_HTTPS_PORT: httpsPort } = config;
  const asked = definedFields({ httpPort, httpsPort });
  if (address) await retireManagedCaddy(app, address);
  const { admin, reachableAt, logDirectory, dialPlace, ...caddy } = address
    ? external(app, address, asked)
    : await startManaged(app, asked, teardown);

  const features = new CaddyFeatures(admin, upgradeButton);
  caddy.managed?.onReplaced(() => features.invalidate());
  const probeSocket = new ProbeSocket(admin.address);
  const log = logDirectory ? new CaddyLog(logDirectory, redactor) : undefined;
  const banFiles = logDirectory
    ? new BanDirectory(localFiles, resolve(logDirectory, 'bans'), logFilesIn(logDirectory).access)
    : undefined;
  const context = {
    ...caddy.listeners,
    ...sharedRenderContext(app),
    bans: banFiles && { directory: banFiles.directory, accessLog: banFiles.accessLog },
    logFile: log?.path,
  };
  const onServed = caddy.managed && saveLastGood(app, caddy.managed);
  return {
    ...caddy,
    api: new CaddyController(admin, features, context, paths.replacedConfigs, redactor, clock, probeSocket, onServed),
    features,
    upgrader: caddy.managed
      ? await managedUpgrader(config, caddy.managed)
      : manualUpgrader(features, config.GATEHOUSE_COMPOSE ? config : undefined),
    client: listenerClientAt(reachableAt, caddy.listeners),
    openProbe: httpProbes({ lookup: resolver.lookup, trust: systemTrust(process.env), caddy: probeSocket }),
    runsChecks: () => probeSocket.path !== undefined,
    log,
    banFiles,
    dialDirectory: dialPlace && new SharedDialDirectory(localFiles, dialPlace, admin, features),
    storage: localStorage(config, paths),
  };
}

function external({ config, redactor }: AppContext, address: AdminAddress, asked: Partial<Ports>): LocalCaddy {
  const listeners = { bind: config.GATEHOUSE_BIND ?? '', ...DEFAULT_PORTS, ...asked };
  const api = 'origin' in address ? endpointOf(parseAddress(address.origin)) : undefined;
  // Caddy sees this address as loopback, while for the bot it may be on another machine.
  const adminListeners = api ? ['', api.host].map((host) => adminListener(host, api.port)) : [];
  const { GATEHOUSE_CADDY_HOST: named } = config;
  const hosts = [...(api && !listeners.bind ? ['', api.host] : [listeners.bind]), ...(named ? [named] : [])];
  return {
    admin: new CaddyAdmin(address, redactor),
    listeners,
    reachableAt: named ?? (api && !isLoopback(api.host) ? api.host : localAddress(listeners.bind)),
    ownListeners: [...adminListeners, ...hosts.flatMap((host) => siteListeners(host, listeners))],
    logDirectory: config.CADDY_LOG_DIR,
    dialPlace: config.CADDY_LOG_DIR ? { directory: resolve(config.CADDY_LOG_DIR, 'dial') } : undefined,
    describe: () => `External, on ports ${listeners.httpPort} and ${listeners.httpsPort}.`,
  };
}

async function startManaged(app: AppContext, asked: Partial<Ports>, teardown: Teardown): Promise<LocalCaddy> {
  const { config, paths, log } = app;
  checkCaRoot(config.GATEHOUSE_ACME_CA_ROOT);
  const binary = await findCaddyBinary(config, log);
  const managed = managedCaddy(app, binary);
  const { admin } = managed;
  const keep = config.GATEHOUSE_KEEP_CADDY;
  teardown.add(() => (teardown.deliberate && !keep ? managed.stop() : managed.leave()));
  await managed.start({ keepOutdated: keep });

  const bind = config.GATEHOUSE_BIND ?? '';
  const { note, ...ports } = await choosePorts(admin, bind, asked);
  if (note) log.warn({}, note);
  return {
    admin,
    managed,
    listeners: { bind, ...ports },
    reachableAt: localAddress(bind),
    ownListeners: siteListeners(bind, ports),
    logDirectory: paths.logs,
    // Named from where Caddy runs, so that it still finds them once the data directory is moved.
    dialPlace: { directory: paths.dialFiles, asCaddyNames: relative(paths.caddyRun, paths.dialFiles) },
    describe: () => describeManaged(managed.status(), note ?? `On ports ${ports.httpPort} and ${ports.httpsPort}.`),
  };
}

/** Caddy would refuse the whole config over it, and so serve no site at all. */
function checkCaRoot(path: string | undefined): void {
  try {
    if (path) new X509Certificate(readFileSync(path, 'utf8'));
  } catch (error) {
    throw new Refusal('usage', `GATEHOUSE_ACME_CA_ROOT: ${path} is not a readable PEM certificate (${codeOf(error)}).`);
  }
}

function localAddress(bind: string): string {
  return ['', '0.0.0.0', '::'].includes(bind) ? '127.0.0.1' : bind;
}
