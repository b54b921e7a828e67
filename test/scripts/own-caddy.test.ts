import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { buildOwnCaddy } from '../../scripts/setup/own-caddy.js';
import { ownCaddy } from '../support/binaries.ts';
import { project } from './project.ts';

const BUILD = 'adapters/caddy/build';
const MAIN = `${BUILD}/main.go`;
const CADDY = 'github.com/caddyserver/caddy/v2';
const PLUGINS = {
  cloudflare: 'github.com/caddy-dns/cloudflare',
  hetzner: 'github.com/caddy-dns/hetzner/v2',
  ratelimit: 'github.com/mholt/caddy-ratelimit',
  other: 'example.test/other',
};
// No test downloads anything: the modules are small local ones.
const env = { ...process.env, CADDY_PLUGINS: 'none', GOPROXY: 'off', GONOPROXY: 'none', GOSUMDB: 'off' };

const printing = (word: string) => `package main\nimport "os"\nfunc main() { os.Stdout.WriteString("${word}") }`;

function module() {
  const made = project({
    [`${BUILD}/build.sh`]: readFileSync(`${BUILD}/build.sh`, 'utf8'),
    [`${BUILD}/plugins.txt`]: readFileSync(`${BUILD}/plugins.txt`, 'utf8'),
    [MAIN]: printing('first'),
    'caddy/go.mod': `module ${CADDY}`,
    'caddy/caddy.go': 'package caddy',
  });
  let goMod = `module small\ngo 1.21\nrequire ${CADDY} v2.1.0\nreplace ${CADDY} => ${made.root}/caddy\n`;
  for (const [name, path] of Object.entries(PLUGINS)) {
    made.write(`${name}/go.mod`, `module ${path}`);
    made.write(`${name}/plugin.go`, `package plugin\nimport "os"\nfunc init() { os.Stdout.WriteString("${name} ") }`);
    goMod += `replace ${path} => ${made.root}/${name}\n`;
  }
  made.write(`${BUILD}/go.mod`, goMod);
  const run = () => execFileSync(join(made.root, '.cache/caddy/own/caddy'), { encoding: 'utf8' });
  return { ...made, goMod, run };
}

it('says how to get Go when there is none', async () => {
  await expect(buildOwnCaddy(module().root, { PATH: '/nowhere' })).rejects.toThrow('Go is not installed');
});

describe.runIf(ownCaddy)('the own build', () => {
  it('has the WAF', () => {
    expect(execFileSync(ownCaddy?.bin ?? '', ['list-modules'], { encoding: 'utf8' })).toContain('http.handlers.waf\n');
  });

  it('is made again only when the module changes, and survives a failed build', async () => {
    const { root, write, progress, run } = module();
    await buildOwnCaddy(root, env);

    progress.length = 0;
    await buildOwnCaddy(root, env);
    expect(progress).toEqual([]);

    write(MAIN, 'not Go');
    await expect(buildOwnCaddy(root, env)).rejects.toThrow('main.go');
    expect(run()).toBe('first');

    write(MAIN, printing('second'));
    await buildOwnCaddy(root, env);
    expect(run()).toBe('second');
  });

  it('adds plugins by name and by path, leaving the pinned module alone', async () => {
    const { root, goMod, run } = module();
    await buildOwnCaddy(root, { ...env, CADDY_PLUGINS: 'hetzner, ratelimit' }, { add: ['cloudflare', PLUGINS.other] });
    expect(run().split(' ').sort()).toEqual(['cloudflare', 'first', 'hetzner', 'other', 'ratelimit']);
    expect(readFileSync(join(root, BUILD, 'go.mod'), 'utf8')).toBe(goMod);
    expect(readdirSync(join(root, BUILD)).sort()).toEqual(['build.sh', 'go.mod', 'main.go', 'plugins.txt']);
  });

  it('keeps a plugin until it is removed', async () => {
    const { root, write, run } = module();
    await buildOwnCaddy(root, env, { add: ['cloudflare@v1.2.3'] });
    write(MAIN, printing('second'));
    await buildOwnCaddy(root, env);
    expect(run()).toBe('cloudflare second');

    await expect(buildOwnCaddy(root, env, { remove: ['ovh'] })).rejects.toThrow('added plugins: cloudflare.');
    await buildOwnCaddy(root, env, { remove: ['cloudflare'] });
    expect(run()).toBe('second');
  });

  it('names a module that cannot be had, and forgets it', async () => {
    const { root, progress, run } = module();
    await buildOwnCaddy(root, env);
    await expect(buildOwnCaddy(root, env, { add: ['cloudflare', 'example.test/missing'] })).rejects.toThrow(
      'Could not get the plugin example.test/missing',
    );
    expect(run()).toBe('first');

    progress.length = 0;
    await buildOwnCaddy(root, env);
    expect(progress).toEqual([]);
  });

  it('refuses a plugin that would move Caddy off its pinned version', async () => {
    const { root, write } = module();
    write('other/go.mod', `module ${PLUGINS.other}\nrequire ${CADDY} v2.2.0`);
    await expect(buildOwnCaddy(root, env, { add: [PLUGINS.other] })).rejects.toThrow(`requires ${CADDY}@v2.2.0`);
  });

  it.each(['cloudfare', '-u', '../other', 'example.test/...', 'example.test/a"b', 'ovh@', '*'])(
    'refuses the name %s',
    async (name) => {
      await expect(buildOwnCaddy(module().root, env, { add: [name] })).rejects.toThrow(`Unknown plugin "${name}"`);
    },
  );
});

describe.runIf(ownCaddy)("the image's build", () => {
  /** Of the defaults, only cloudflare, hetzner and ratelimit can be had here. */
  function image() {
    const made = module();
    const bin = join(made.root, 'built');
    function build(CADDY_PLUGINS: string) {
      const script = join(made.root, BUILD, 'build.sh');
      const { status, stderr } = spawnSync('sh', [script, '--defaults', bin], { env: { ...env, CADDY_PLUGINS } });
      if (status !== 0) throw new Error(String(stderr));
      const has = execFileSync(bin, { encoding: 'utf8' }).replace('first', '').match(/\S+/g) ?? [];
      return { has: has.sort(), printed: String(stderr), warning: readFileSync(`${bin}.warning`, 'utf8') };
    }
    return { ...made, build };
  }

  it('has the defaults beside the named plugins, and warns of each that it cannot fetch or compile', () => {
    const { build, write } = image();
    write('hetzner/plugin.go', 'package plugin\nvar broken int = "text"');
    const { has, printed, warning } = build(PLUGINS.other);
    expect(has).toEqual(['cloudflare', 'other', 'ratelimit']);
    expect(warning).toContain(
      'WITHOUT these plugins: acmedns desec digitalocean duckdns gandi hetzner ovh porkbun rfc2136 route53\n',
    );
    expect(printed).toContain(warning);
    expect(printed).toContain('added github.com/caddy-dns/cloudflare v0.2.4');
  });

  it('fails for a named plugin that it cannot fetch or compile', () => {
    const { build, write } = image();
    expect(() => build('gandi')).toThrow('Could not get the plugin github.com/caddy-dns/gandi@v');
    write('hetzner/plugin.go', 'package plugin\nvar broken int = "text"');
    expect(() => build('hetzner')).toThrow(`Could not build Caddy with ${PLUGINS.hetzner}@v`);
  });

  it('keeps the version of a default that is named with one', () => {
    const { printed } = image().build('cloudflare@v0.0.1');
    expect(printed.match(/caddy-dns\/cloudflare v.*/g)).toEqual(['caddy-dns/cloudflare v0.0.1']);
  });

  it('asks for no default with none', () => {
    const { build } = image();
    expect(build('none')).toEqual({ has: [], printed: '', warning: '' });
    expect(build('none,ratelimit')).toMatchObject({ has: ['ratelimit'], warning: '' });
  });
});
