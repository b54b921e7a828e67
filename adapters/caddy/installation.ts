import { realpathSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { STOP_GRACE } from '../../core/nodes/managed-process.ts';
import type { Program } from '../../core/supervision.ts';
import type { Json } from './render/json.ts';

/** What Caddy may need from the bot's environment to reach a CA or a DNS provider. */
const INHERITED_ENV = /^(SSL_CERT_(FILE|DIR)|AWS_ENDPOINT_URL\w*|(HTTPS?|NO)_PROXY)$/i;

/** A `successor` starts beside a running Caddy, so it has a socket of its own until that one has gone. */
export type Role = 'main' | 'successor';

const FIRST_CONFIGS: Record<Role, string> = { main: 'bootstrap.json', successor: 'successor.json' };

export interface InstallationPaths {
  /** Caddy keeps its certificates in `caddy/` below this. */
  dataDirectory: string;
  runDirectory: string;
  socket: string;
}

/** Where a managed Caddy's files are, and how it is started. */
export class CaddyInstallation {
  readonly sockets: Record<Role, string>;

  constructor(
    private readonly paths: InstallationPaths,
    private readonly environment: NodeJS.ProcessEnv,
  ) {
    this.sockets = { main: paths.socket, successor: join(dirname(paths.socket), 'next.sock') };
  }

  program(binary: string): Program {
    const { dataDirectory, runDirectory } = this.paths;
    const inherited = Object.entries(this.environment).filter((entry): entry is [string, string] =>
      INHERITED_ENV.test(entry[0]),
    );
    const env = {
      ...Object.fromEntries(inherited),
      HOME: runDirectory,
      XDG_CONFIG_HOME: runDirectory,
      XDG_DATA_HOME: dataDirectory,
      CADDY_ADMIN: `unix/${this.sockets.main}`,
      // npm lengthens PATH, and a different environment would make a Caddy that is serving count as outdated.
      PATH: '/usr/bin:/bin',
      STEPPATH: runDirectory,
    };
    const args = this.args('main');
    return { name: 'caddy', file: resolve(binary), args, env, directory: runDirectory, stopGrace: STOP_GRACE };
  }

  args(role: Role): string[] {
    return ['run', '--config', join(this.paths.runDirectory, FIRST_CONFIGS[role])];
  }

  /** Caddy's autosave is off, because it would hold credentials in the clear. */
  adminSettings(role: Role): Json {
    return { listen: `unix/${this.sockets[role]}`, config: { persist: false } };
  }

  /** Writes the config that a Caddy starts with, which has only its admin socket. */
  async prepare(role: Role): Promise<void> {
    const path = join(this.paths.runDirectory, FIRST_CONFIGS[role]);
    const config = JSON.stringify({ admin: this.adminSettings(role) });
    await mkdir(this.paths.runDirectory, { recursive: true, mode: 0o700 });
    // Writing it again could fail on a full disk.
    if ((await readFile(path, 'utf8').catch(() => '')) !== config) await writeFile(path, config);
  }

  /** How a process was started, if it is a Caddy of this installation. */
  roleOf(commandLine: string): Role | undefined {
    const config = / run --config (\/.+)$/.exec(commandLine)?.[1];
    if (!config || realPath(dirname(config)) !== realPath(this.paths.runDirectory)) return undefined;
    return (['main', 'successor'] as const).find((role) => FIRST_CONFIGS[role] === basename(config));
  }
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
