import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesUnder, fingerprint, readIfPresent } from './files.js';
import { step } from './step.js';

/**
 * Builds the pinned Caddy unless it is up to date, and resolves to its path, which is where `findCaddy` looks.
 * A plugin from `add` or CADDY_PLUGINS stays in every later build until it is removed.
 * @param {string} root
 * @param {NodeJS.ProcessEnv} env
 * @param {{ add?: string[], remove?: string[] }} change
 */
export async function buildOwnCaddy(root, env = process.env, { add = [], remove = [] } = {}) {
  const module = join(root, 'adapters/caddy/build');
  const dir = join(root, '.cache/caddy/own');
  const bin = join(dir, 'caddy');
  const stampFile = join(dir, 'sources');
  const pluginsFile = join(dir, 'plugins');
  const earlierPlugins = split([readIfPresent(pluginsFile)]);
  // Only the Compose image has defaults for `none` to leave out.
  const named = split([env.CADDY_PLUGINS, ...add]).filter((name) => name !== 'none');
  const plugins = choosePlugins([...earlierPlugins, ...named], split(remove));
  const stamp = fingerprint(module, filesUnder(module), [plugins, process.platform, process.arch]);
  if (readIfPresent(stampFile) === stamp && existsSync(bin)) return bin;

  if (spawnSync('go', ['version'], { env }).error) {
    throw new Error('Go is not installed. Get it from https://go.dev/dl, then run `npm run build:caddy`.');
  }
  mkdirSync(dir, { recursive: true });
  const extras = plugins.length > 0 ? `, adding ${plugins.join(', ')}` : '';
  await step(`Building Caddy with Go${extras} (a few minutes the first time)`, ['sh', 'build.sh', bin], {
    cwd: module,
    env: { ...env, CADDY_PLUGINS: plugins.join(',') },
    advice: [
      existsSync(bin) ? 'The earlier build is unchanged.' : '',
      earlierPlugins.length > 0 ? 'To drop a plugin, run `npm run build:caddy -- --without <name>`.' : '',
    ].join(' '),
  });
  // These are written last, or a plugin that is not available would break every later build.
  writeFileSync(pluginsFile, plugins.join('\n'));
  // The stamp is replaced like the binary, so that a copy of the cache by hard links keeps a pair that matches.
  rmSync(stampFile, { force: true });
  writeFileSync(stampFile, stamp);
  return bin;
}

/** @param {(string | undefined)[]} lists */
function split(lists) {
  return lists.flatMap((list) => list?.match(/[^\s,]+/g) ?? []);
}

/**
 * The last mention of a plugin decides its version.
 * @param {string[]} wanted
 * @param {string[]} unwanted
 */
function choosePlugins(wanted, unwanted) {
  const nameOf = (/** @type {string} */ plugin) => plugin.replace(/@.*/, '');
  const chosen = new Map(wanted.map((plugin) => [nameOf(plugin), plugin]));
  for (const name of new Set(unwanted.map(nameOf))) {
    if (!chosen.delete(name)) {
      throw new Error(`"${name}" is not among the added plugins: ${[...chosen.keys()].join(', ') || 'none'}.`);
    }
  }
  return [...chosen.values()].sort();
}
