import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type AdminAddress, CaddyAdmin } from '../../adapters/caddy/admin.ts';
import { CaddyLog } from '../../adapters/caddy/log.ts';
import { ManagedCaddy } from '../../adapters/caddy/managed.ts';
import { choosePorts, USUAL_PORTS } from '../../adapters/caddy/ports.ts';
import type { Bans, Listeners } from '../../adapters/caddy/render/context.ts';
import { ProcessSupervisor } from '../../adapters/process/supervisor.ts';
import { given } from '../../core/collections.ts';
import { codeOf, Refusal } from '../../core/errors.ts';
import { endpointOf, parseAddress } from '../../core/routing/address.ts';
import type { OwnListener } from '../../core/routing/own-listeners.ts';
import type { Ports } from '../../core/routing/url.ts';
import type { Teardown } from '../teardown.ts';
import type { Basics } from './basics.ts';

/** The Caddy in use, whoever runs it. */
export interface Caddy {
  admin: CaddyAdmin;
  listeners: Listeners;
  /** Where its listeners are, seen from here. */
  reachableAt: string;
  ownListeners: OwnListener[];
  /** Absent for an external Caddy that does not share its log. */
  log: CaddyLog | undefined;
  sharesStorage: boolean;
  /** Absent too without a shared log directory, which is where both sides find these. */
  bans: Bans | undefined;
  managed?: ManagedCaddy;
  describe(): string;
}

export function connectCaddy(basics: Basics, teardown: Teardown): Promise<Caddy> | Caddy {
  const { CADDY_ADMIN_URL: address, GATEHOUSE_HTTP_PORT: httpPort, GATEHOUSE_HTTPS_PORT: httpsPort } = basics.config;
  const asked = given({ httpPort, httpsPort });
  return address ? external(basics, address, asked) : startManaged(basics, asked, teardown);
}

function external({ config, redactor }: Basics, address: AdminAddress, asked: Partial<Ports>): Caddy {
  const listeners = { bind: config.GATEHOUSE_BIND ?? '', ...USUAL_PORTS, ...asked };
  const api = 'origin' in address ? endpointOf(parseAddress(address.origin)) : undefined;
  // From where Caddy stands it is on loopback, and from here it may be on another machine.
  const adminListeners = api
    ? ['', api.host].map((host) => ({ what: "Caddy's admin API", host, port: api.port, privileged: true }))
    : [];
  const hosts = api && !listeners.bind ? ['', api.host] : [listeners.bind];
  return {
    admin: new CaddyAdmin(address, redactor),
    listeners,
    reachableAt: api && !isLoopback(api.host) ? api.host : localAddress(listeners.bind),
    ownListeners: [...adminListeners, ...hosts.flatMap((host) => siteListeners(host, listeners))],
    log: config.CADDY_LOG_DIR ? new CaddyLog(config.CADDY_LOG_DIR) : undefined,
    sharesStorage: config.CADDY_DATA_DIR !== undefined,
    bans: config.CADDY_LOG_DIR ? bansIn(config.CADDY_LOG_DIR) : undefined,
    describe: () => `External, on ports ${listeners.httpPort} and ${listeners.httpsPort}.`,
  };
}

async function startManaged(
  { config, layout, redactor, clock, log }: Basics,
  asked: Partial<Ports>,
  teardown: Teardown,
): Promise<Caddy> {
  checkCaRoot(config.GATEHOUSE_ACME_CA_ROOT);
  const { defaultCacheDir, findCaddy } = await import('../../adapters/caddy/binary/find.ts');
  const binary = await findCaddy({ configured: config.CADDY_BIN, cacheDir: defaultCacheDir(), log });
  const socket = layout.socket('caddy');
  const admin = new CaddyAdmin({ socket }, redactor);
  const options = { binary, socket, dataDirectory: layout.root, runDirectory: join(layout.run, 'caddy') };
  const managed = new ManagedCaddy(options, new ProcessSupervisor({ clock, log }), admin, clock);
  teardown.add(async () => (teardown.deliberate || !(await managed.hasConfig())) && managed.stop());
  await managed.start(process.env);

  const bind = config.GATEHOUSE_BIND ?? '';
  const { note, ...ports } = await choosePorts(admin, bind, asked);
  if (note) log.warn({}, note);
  return {
    admin,
    managed,
    listeners: { bind, ...ports },
    reachableAt: localAddress(bind),
    ownListeners: siteListeners(bind, ports),
    log: new CaddyLog(layout.logs),
    sharesStorage: true,
    bans: bansIn(layout.logs),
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

function bansIn(logs: string): Bans {
  return { directory: resolve(logs, 'bans'), accessLog: resolve(logs, 'access.log'), ranges: [] };
}

function isLoopback(host: string): boolean {
  return /^(localhost|127\..*|::1)$/.test(host);
}

function localAddress(bind: string): string {
  return ['', '0.0.0.0', '::'].includes(bind) ? '127.0.0.1' : bind;
}

function siteListeners(host: string, { httpPort, httpsPort }: Ports): OwnListener[] {
  return [httpPort, httpsPort].map((port) => ({ what: "Caddy's own listener", host, port, privileged: false }));
}
