import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { messageOf, Refusal } from '../../../core/errors.ts';
import type { Log } from '../../../core/log.ts';
import { isCheckout } from './cache.ts';
import { unpackDebianPackages, unpackedRoot } from './debian.ts';
import { isExecutable, runProgram, which } from './programs.ts';
import { downloadRelease, OFFICIAL_RELEASES, RELEASE_VERSION, releasePath } from './release.ts';

export { defaultCacheDir } from './cache.ts';

export interface FindCaddyOptions {
  /** `CADDY_BIN`: a path, or a name to look for on PATH. */
  configured?: string | undefined;
  /** The binary of the last upgrade, which goes before all others. */
  upgraded?: string | undefined;
  cacheDir: string;
  log: Pick<Log, 'info'>;
  env?: NodeJS.ProcessEnv;
  /** Holds a folder for each version, as Caddy's own release page does. */
  releasesUrl?: string | undefined;
}

/** Resolves to the absolute path of a Caddy that runs, fetching one if need be. Rejects with a `Refusal`. */
export async function findCaddy(options: FindCaddyOptions): Promise<string> {
  const { configured, upgraded, cacheDir, log, env = process.env, releasesUrl = OFFICIAL_RELEASES } = options;
  try {
    if (upgraded) return await checkBinary(upgraded, env);
  } catch (error) {
    log.info({}, `The upgraded Caddy is passed over: ${messageOf(error)}`);
  }
  if (configured) return configuredCaddy(configured, env);

  const packaged = join(unpackedRoot(['caddy'], cacheDir), 'usr/bin/caddy');
  const released = releasePath(cacheDir);
  const sources: Record<string, () => Promise<string | undefined>> = {
    "Gatehouse's own build": async () => ifPresent(resolve(cacheDir, 'caddy/own/caddy')),
    PATH: async () => which('caddy', env),
    "The distribution's package": async () => {
      // A downloaded release means that the package was not available. Asking again would slow every start.
      if (!existsSync(released)) await unpackDebianPackages(['caddy'], { cacheDir, log, env });
      return ifPresent(packaged);
    },
    'The official release': () => {
      if (!existsSync(released)) log.info({ url: releasesUrl }, `Downloading Caddy ${RELEASE_VERSION}`);
      return downloadRelease(releasesUrl, cacheDir);
    },
  };

  const tried: string[] = [];
  for (const [source, locate] of Object.entries(sources)) {
    try {
      const bin = await locate();
      if (bin) return await checkBinary(bin, env);
      tried.push(`- ${source}: not found`);
    } catch (error) {
      log.info({}, `${source} gave no Caddy: ${messageOf(error)}`);
      tried.push(`- ${source}: ${messageOf(error)}`);
    }
  }
  throw new Refusal(
    'unavailable',
    ['Gatehouse could not get Caddy.', ...tried, howToGetCaddy(cacheDir, env)].join('\n'),
  );
}

async function configuredCaddy(configured: string, env: NodeJS.ProcessEnv): Promise<string> {
  try {
    const bin = configured.includes('/') ? resolve(configured) : which(configured, env);
    if (!bin) throw new Error(`${configured} is not on PATH`);
    return await checkBinary(bin, env);
  } catch (error) {
    throw new Refusal(
      'unavailable',
      `CADDY_BIN cannot be used: ${messageOf(error)}. Point it at a Caddy program, as in CADDY_BIN=/usr/bin/caddy, or unset it and Gatehouse gets one.`,
    );
  }
}

async function checkBinary(bin: string, env: NodeJS.ProcessEnv): Promise<string> {
  if (!existsSync(bin)) throw new Error(`${bin} does not exist`);
  if (!isExecutable(bin)) throw new Error(`${bin} is not an executable file`);
  // Debian's Caddy makes ~/.step whenever it runs, unless STEPPATH names another directory.
  const versionEnv = { STEPPATH: tmpdir(), ...env };
  const version = await runProgram(bin, ['version'], { env: versionEnv, timeout: 20_000 }).catch((error: unknown) => {
    throw new Error(`${bin} does not run (${messageOf(error)})`);
  });
  // A build from source may give no number, so only a version known to be old is refused.
  const old = /^v?([01]\.\d+|2\.[0-5])\.\d+/.exec(version);
  if (old) throw new Error(`${bin} is ${old[0]}, and Gatehouse needs Caddy 2.6 or later`);
  return bin;
}

function ifPresent(path: string): string | undefined {
  return existsSync(path) ? path : undefined;
}

const INSTALL_COMMANDS = [
  ['brew', 'brew install caddy'],
  ['apt-get', 'sudo apt-get update && sudo apt-get install caddy'],
  ['dnf', 'sudo dnf install caddy'],
  ['pacman', 'sudo pacman -S caddy'],
  ['zypper', 'sudo zypper install caddy'],
  ['apk', 'sudo apk add caddy'],
  ['pkg', 'sudo pkg install caddy'],
] as const;

/** The one command most likely to give this machine a Caddy. */
export function howToGetCaddy(cacheDir: string, env: NodeJS.ProcessEnv): string {
  // The own build lands in the checkout's cache, so it helps only when that is the cache in use.
  const canBuild = isCheckout(dirname(resolve(cacheDir))) && which('go', env);
  const command = canBuild ? 'npm run build:caddy' : INSTALL_COMMANDS.find(([manager]) => which(manager, env))?.[1];
  return command
    ? `Run \`${command}\`, then start Gatehouse again.`
    : 'Get it from https://caddyserver.com/download, then run `CADDY_BIN=/path/to/caddy gatehouse`.';
}
