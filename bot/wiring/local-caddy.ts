import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type AdminAddress, CaddyAdmin } from '../../adapters/caddy/admin.ts';
import { BanDirectory } from '../../adapters/caddy/ban-files.ts';
import { CaddyController } from '../../adapters/caddy/controller.ts';
import { CaddyFeatures } from '../../adapters/caddy/features.ts';
import { CaddyLog, logFilesIn } from '../../adapters/caddy/log.ts';
import { ManagedCaddy } from '../../adapters/caddy/managed.ts';
import { choosePorts } from '../../adapters/caddy/ports.ts';
import { ProbeSocket } from '../../adapters/caddy/probe-socket.ts';
import { localFiles } from '../../adapters/files/local-files.ts';
import { listenerClientAt } from '../../adapters/network/listener-client.ts';
import { httpProbes } from '../../adapters/network/probe.ts';
import { proxyEnvironment } from '../../adapters/network/proxy.ts';
import type { Resolver } from '../../adapters/network/resolver.ts';
import { systemTrust } from '../../adapters/network/system-trust.ts';
import { ProcessSupervisor } from '../../adapters/process/supervisor.ts';
import { definedFields } from '../../core/collections.ts';
import { codeOf, Refusal } from '../../core/errors.ts';
import { endpointOf, isLoopback, parseAddress } from '../../core/model/values/address.ts';
import { DEFAULT_PORTS, type Ports } from '../../core/nodes/listeners.ts';
import type { NodeConnection } from '../../core/nodes/node.ts';
import type { Teardown } from '../teardown.ts';
import { localStorage } from './archives.ts';
import { adminListener, sharedRenderContext, siteListeners } from './caddy-context.ts';
import type { AppContext } from './context.ts';

/** What differs between a Caddy that Gatehouse runs and one that it is pointed at. */
interface LocalCaddy extends Pick<NodeConnection, 'listeners' | 'ownListeners' | 'restarted' | 'describe'> {
  admin: CaddyAdmin;
  /** Where its listeners are, seen from here. */
  reachableAt: string;
  /** Absent for an external Caddy that does not share it. */
  logDirectory: string | undefined;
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
  const { admin, reachableAt, logDirectory, ...caddy } = address
    ? external(app, address, asked)
    : await startManaged(app, asked, teardown);

  const features = new CaddyFeatures(admin);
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
  return {
    ...caddy,
    api: new CaddyController(admin, features, context, paths.replacedConfigs, redactor, clock, probeSocket),
    features,
    client: listenerClientAt(reachableAt, caddy.listeners),
    openProbe: httpProbes({ lookup: resolver.lookup, trust: systemTrust(process.env), caddy: probeSocket }),
    runsChecks: () => probeSocket.path !== undefined,
    log,
    banFiles,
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
    describe: () => `External, on ports ${listeners.httpPort} and ${listeners.httpsPort}.`,
  };
}

async function startManaged(
  { config, paths, redactor, clock, log }: AppContext,
  asked: Partial<Ports>,
  teardown: Teardown,
): Promise<LocalCaddy> {
  checkCaRoot(config.GATEHOUSE_ACME_CA_ROOT);
  const { defaultCacheDir, findCaddy } = await import('../../adapters/caddy/binary/find.ts');
  const env = { ...process.env, ...proxyEnvironment(config) };
  const binary = await findCaddy({ configured: config.CADDY_BIN, cacheDir: defaultCacheDir(), log, env });
  const socket = paths.socket('caddy');
  const admin = new CaddyAdmin({ socket }, redactor);
  const options = { binary, socket, dataDirectory: paths.root, runDirectory: join(paths.run, 'caddy') };
  const managed = new ManagedCaddy(options, new ProcessSupervisor({ clock, log }), admin, clock);
  teardown.add(async () => (teardown.deliberate || !(await managed.hasConfig())) && managed.stop());
  // A proxy from .env is kept from Caddy, which would send visitors' requests for HTTPS upstreams through it too.
  await managed.start(process.env);

  const bind = config.GATEHOUSE_BIND ?? '';
  const { note, ...ports } = await choosePorts(admin, bind, asked);
  if (note) log.warn({}, note);
  return {
    admin,
    restarted: () => managed.restarted(),
    listeners: { bind, ...ports },
    reachableAt: localAddress(bind),
    ownListeners: siteListeners(bind, ports),
    logDirectory: paths.logs,
    describe() {
      const { pid, restarts, lastError } = managed.status();
      const where = note ?? `On ports ${ports.httpPort} and ${ports.httpsPort}.`;
      return `Managed, ${pid ? `pid ${pid}` : 'not running'}. ${where}${lastError ? ` Restarts: ${restarts}. Last exit: ${lastError}` : ''}`;
    },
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
