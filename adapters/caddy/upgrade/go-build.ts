import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { SECOND } from '../../../core/clock.ts';
import { runProgram, which } from '../binary/programs.ts';
import { RELEASE_VERSION } from '../binary/release.ts';
import { BUILD_DIRECTORY, oncePerName, type Plugin, pluginsNamed, readBuildFile } from './catalogue.ts';
import { isAtLeast } from './inspect.ts';
import type { BinarySource } from './source.ts';

/** What Go needs from the bot's environment, which also holds its tokens. */
const INHERITED_ENV = /^(PATH|HOME|TMPDIR|XDG_(CACHE|CONFIG)_HOME|SSL_CERT_(FILE|DIR)|(HTTPS?|NO)_PROXY|GO[A-Z\d]+)$/i;
const SETTINGS = ['GOVERSION', 'GOTOOLCHAIN', 'GOPROXY', 'GOSUMDB', 'GONOSUMDB'];
const LAST_LINES = 6;

/** Gatehouse's own build. Nothing if this machine has no Go that can make it. */
export async function goBuild(
  plugins: readonly Plugin[],
  environment: NodeJS.ProcessEnv,
): Promise<BinarySource | undefined> {
  const env = Object.fromEntries(Object.entries(environment).filter(([name]) => INHERITED_ENV.test(name)));
  const go = which('go', env);
  if (!go) return undefined;
  const printed = await runProgram(go, ['env', ...SETTINGS], { env, cwd: tmpdir(), timeout: 20 * SECOND }).catch(
    () => '',
  );
  const [version = '', toolchain = '', proxies = '', sumDatabase, exempt] = printed.split('\n');
  if (!canBuild(version.replace('go', ''), toolchain)) return undefined;

  const added = plugins.filter(({ name }) => name !== 'waf');
  const checksAdded = sumDatabase !== 'off' && !exempt;
  const pinned = 'The checksums of the sources that ship with Gatehouse';
  return {
    source: `Caddy ${RELEASE_VERSION}, built here with Go from ${describeProxy(proxies)}`,
    checksum: added.length === 0 ? pinned : checksAdded ? `${pinned}, and Go's checksum database` : undefined,
    plugins: oncePerName([...plugins, ...pluginsNamed(['waf'])]),
    step: 'Building Caddy with Go, which takes a few minutes',
    async fetch(scratch, signal) {
      const binary = join(scratch, 'caddy');
      await runBuild(binary, { ...env, CADDY_PLUGINS: added.map(({ goModule }) => goModule).join(',') }, signal);
      return binary;
    },
  };
}

/** An older Go will do if it is set to download the one that go.mod asks for. */
function canBuild(version: string, toolchain: string): boolean {
  const needed = /^go (\S+)/m.exec(readBuildFile('go.mod'))?.[1] ?? '';
  return isAtLeast(version, needed) || toolchain.endsWith('auto');
}

/** By its host alone, because the URL may hold a password. */
function describeProxy(proxies: string): string {
  const [first = ''] = proxies.split(/[,|]/);
  if (first === 'direct') return "the modules' own repositories";
  return (URL.canParse(first) && new URL(first).host && `the sources at ${new URL(first).host}`) || 'local sources';
}

async function runBuild(binary: string, env: NodeJS.ProcessEnv, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  // The sites share this machine, so the build gives way to them. In a group of its own, it can be ended with its compilers.
  const build = spawn('nice', ['sh', join(BUILD_DIRECTORY, 'build.sh'), binary], {
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const end = (): unknown => build.pid && build.exitCode === null && process.kill(-build.pid);
  signal.addEventListener('abort', end);
  try {
    const [output, [code]] = await Promise.all([text(build.stderr), once(build, 'close')]);
    const reasons = output.split('\n').filter((line) => line && !/^go: (downloading|added|upgraded) /.test(line));
    if (code !== 0) throw new Error(['the build failed', ...reasons.slice(-LAST_LINES)].join('\n'));
  } finally {
    signal.removeEventListener('abort', end);
  }
}
