import { isDeepStrictEqual } from 'node:util';
import { type Clock, MINUTE, SECOND, settlesWithin } from '../../core/clock.ts';
import { messageOf } from '../../core/errors.ts';
import { CaddyRefused, CaddyUnreachable } from '../../core/nodes/caddy-api.ts';
import { STOP_GRACE } from '../../core/nodes/managed-process.ts';
import type { Redactor } from '../../core/secrets.ts';
import type { Program, RunningProcess } from '../../core/supervision.ts';
import { CaddyAdmin } from './admin.ts';
import { runProgram } from './binary/programs.ts';
import { parseConfig } from './controller.ts';
import type { CaddyInstallation, Role } from './installation.ts';
import { probePathBeside } from './probe-socket.ts';
import type { Json } from './render/json.ts';
import type { CaddyJson } from './running-config.ts';

export const START_TIMEOUT = 15 * SECOND;
const VALIDATE_TIMEOUT = 2 * MINUTE;
const DEFAULT_PROTOCOLS = ['h1', 'h2', 'h3'];

/**
 * Moves the sites from one Caddy to the next. Both listen on the TCP ports for a moment, which SO_REUSEPORT allows.
 * Nothing else can be shared: 2.6.2 keeps its UDP port to itself, and every version unlinks its unix sockets as it
 * exits, whoever has them by then. So the successor gets HTTP/3 and the usual sockets only once the old one has gone.
 */
export class Handover {
  readonly #successor: CaddyAdmin;

  constructor(
    private readonly installation: CaddyInstallation,
    redactor: Redactor,
    private readonly clock: Clock,
  ) {
    this.#successor = new CaddyAdmin({ socket: installation.sockets.successor }, redactor);
  }

  /** The config goes through stdin, because it holds secrets. */
  async validate({ file, env, directory }: Program, config: CaddyJson): Promise<void> {
    const options = { env, cwd: directory, timeout: VALIDATE_TIMEOUT, input: JSON.stringify(config) };
    await runProgram(file, ['validate', '--config', '-'], options).catch((error: unknown) => {
      throw new Error(`it did not accept the running config: ${messageOf(error).replace(/^Error: /, '')}`);
    });
  }

  /** Gives the successor the sites. Until this resolves, nothing has happened to the old one. */
  async begin(successor: RunningProcess, config: CaddyJson): Promise<void> {
    const deadline = this.clock.now() + START_TIMEOUT;
    while (!(await configOf(this.#successor))) {
      if (await settlesWithin(this.clock, 25, successor.ended)) throw new Error(`it ${await successor.ended}`);
      if (this.clock.now() > deadline) throw new Error(`it did not answer in ${START_TIMEOUT / SECOND} s`);
    }
    const shared = this.#whileSharing(config);
    // Caddy starts its apps in any order, and would fail the handshakes that came before its certificates.
    if (shared.apps?.tls) await this.#load({ ...shared, apps: { ...shared.apps, http: undefined } });
    await this.#load(shared);
  }

  /** Lets the old ones finish their requests, and moves the successor into their place. */
  async finish(old: readonly RunningProcess[], config: CaddyJson): Promise<void> {
    await Promise.all(old.map((one) => one.end(STOP_GRACE)));
    await this.#load(config);
  }

  /** The config of a successor that was serving when the bot was killed, as `finish` needs it. */
  async interrupted(): Promise<CaddyJson | undefined> {
    const shared = await configOf(this.#successor);
    if (!shared?.apps?.http) return undefined;
    return this.#moved(shared, 'successor', 'main', (protocols) => {
      const all = [...protocols, 'h3'];
      return isDeepStrictEqual(all, DEFAULT_PROTOCOLS) ? undefined : all;
    });
  }

  #whileSharing(config: CaddyJson): CaddyJson {
    return this.#moved(config, 'main', 'successor', (protocols) => protocols.filter((name) => name !== 'h3'));
  }

  #moved(config: CaddyJson, from: Role, to: Role, change: (protocols: string[]) => string[] | undefined): CaddyJson {
    const probeOf = (role: Role): string => `unix/${probePathBeside(this.installation.sockets[role])}`;
    const moved = { ...structuredClone(config), admin: this.installation.adminSettings(to) };
    for (const server of Object.values<Json>(moved.apps?.http?.servers ?? {})) {
      server.protocols = change((server.protocols as string[] | undefined) ?? DEFAULT_PROTOCOLS);
      if (isDeepStrictEqual(server.listen, [probeOf(from)])) server.listen = [probeOf(to)];
    }
    return moved;
  }

  #load(config: CaddyJson): Promise<void> {
    return this.#successor.load(JSON.stringify(config)).catch((error: unknown) => {
      const what = error instanceof CaddyRefused ? 'it could not load the config' : 'it stopped answering';
      throw new Error(`${what}: ${messageOf(error)}`);
    });
  }
}

/** Nothing if no Caddy answers there. */
export async function configOf(admin: CaddyAdmin): Promise<CaddyJson | undefined> {
  try {
    return parseConfig(await admin.get('/config/'));
  } catch (error) {
    if (error instanceof CaddyUnreachable) return undefined;
    throw error;
  }
}
