import { createServer } from 'node:net';
import { codeOf, Refusal } from '../../core/errors.ts';
import { joinHostPort } from '../../core/model/values/address.ts';
import { CaddyRefused } from '../../core/nodes/caddy-api.ts';
import { DEFAULT_PORTS, type Ports } from '../../core/nodes/listeners.ts';
import type { CaddyAdmin } from './admin.ts';
import { parseConfig } from './controller.ts';
import type { CaddyJson } from './running-config.ts';

const FALLBACK_PORTS: Ports = { httpPort: 8080, httpsPort: 8443 };

/** The ports for a managed Caddy: those asked for, else the defaults, else the fallbacks with a note why. */
export async function choosePorts(
  admin: CaddyAdmin,
  bind: string,
  asked: Partial<Ports>,
  [defaults, fallback] = [DEFAULT_PORTS, FALLBACK_PORTS],
): Promise<Ports & { note?: string }> {
  const problemWith = async ({ httpPort, httpsPort }: Ports): Promise<string | undefined> =>
    httpPort === httpsPort
      ? `port ${httpPort} cannot serve both HTTP and HTTPS`
      : ((await portProblem(admin, bind, httpPort)) ?? (await portProblem(admin, bind, httpsPort)));
  const [first, second] = [
    { ...defaults, ...asked },
    { ...fallback, ...asked },
  ];
  const problem = await problemWith(first);
  if (!problem) return first;
  const secondProblem = await problemWith(second);
  if (secondProblem) {
    const problems = [...new Set([problem, secondProblem])].join(', and ');
    throw new Refusal(
      'unavailable',
      `Caddy cannot listen: ${problems}. Set GATEHOUSE_HTTP_PORT and GATEHOUSE_HTTPS_PORT to free ports.`,
    );
  }
  return { ...second, note: `Caddy listens on ${second.httpPort} and ${second.httpsPort}, because ${problem}.` };
}

/** Tried from here first: Caddy would silently share a port with another Caddy. */
async function portProblem(admin: CaddyAdmin, bind: string, port: number): Promise<string | undefined> {
  const running = parseConfig(await admin.get('/config/'));
  const servers = Object.values(running.apps?.http?.servers ?? {});
  if (
    servers.some(
      ({ listen }) => Array.isArray(listen) && listen.some((address) => String(address).endsWith(`:${port}`)),
    )
  )
    return undefined;
  const code = await tryListening(bind, port);
  if (code === undefined) return undefined;
  if (code === 'EADDRINUSE') return `port ${port} is in use`;
  if (code !== 'EACCES') return `GATEHOUSE_BIND=${bind} is not an address of this machine`;
  // Caddy's file may have been given the right to low ports that Node lacks.
  return servers.length === 0 && (await caddyCanListen(admin, running.admin, joinHostPort(bind, port)))
    ? undefined
    : `port ${port} needs root or CAP_NET_BIND_SERVICE`;
}

/** Caddy would silently share a port with another Caddy. */
export async function refuseTakenPorts({ apps }: CaddyJson): Promise<void> {
  for (const address of Object.values(apps?.http?.servers ?? {}).flatMap(({ listen }) => listen)) {
    const [, bind = '', port] = /^\[?([^/\]]*)\]?:(\d+)$/.exec(String(address)) ?? [];
    if (port && (await tryListening(bind, Number(port))) === 'EADDRINUSE')
      throw new Refusal('unavailable', `port ${port} is in use`);
  }
}

function tryListening(bind: string, port: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    const server = createServer().once('error', (error) => resolve(codeOf(error) ?? 'unknown'));
    server.listen(port, bind || undefined, () => server.close(() => resolve(undefined)));
  });
}

async function caddyCanListen(admin: CaddyAdmin, adminConfig: unknown, address: string): Promise<boolean> {
  const trial = { listen: [address], automatic_https: { disable: true } };
  try {
    await admin.load(JSON.stringify({ admin: adminConfig, apps: { http: { servers: { trial } } } }));
    await admin.load(JSON.stringify({ admin: adminConfig }));
    return true;
  } catch (error) {
    if (error instanceof CaddyRefused) return false;
    throw error;
  }
}
