import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { findCaddy } from '../../../adapters/caddy/binary/find.ts';
import { archiveName, RELEASE_VERSION } from '../../../adapters/caddy/binary/release.ts';
import { UpgradedBinary } from '../../../adapters/caddy/binary/upgraded.ts';
import { CaddyFeatures } from '../../../adapters/caddy/features.ts';
import { catalogue } from '../../../adapters/caddy/upgrade/catalogue.ts';
import { inspectBinary } from '../../../adapters/caddy/upgrade/inspect.ts';
import { ManagedUpgrader } from '../../../adapters/caddy/upgrade/managed.ts';
import { composeSteps, externalSteps } from '../../../adapters/caddy/upgrade/manual.ts';
import { PROVIDER_NAMES } from '../../../core/certificates/dns-providers.ts';
import { featureOf } from '../../../core/nodes/upgrade.ts';
import { caddies, ownCaddy } from '../../support/binaries.ts';
import { CORAZA, fakeCaddy, startCaddyDownloads } from '../../support/caddy-downloads.ts';
import { isRunning } from '../../support/gatehouse.ts';
import { eventually, scratchDirectory } from '../../support/servers.ts';

const NEW = `v${RELEASE_VERSION} h1:abc`;
const OVH = 'dns.providers.ovh v0.0.3 github.com/caddy-dns/ovh';
const RATELIMIT = 'http.handlers.rate_limit v0.1.0 github.com/mholt/caddy-ratelimit';
const OTHER = 'http.handlers.other v1.2.3 example.test/other';
const pinned = (name) => catalogue().find((one) => one.name === name).goModule;

/** The Caddys are scripts, and so is Go, if `go` gives its settings and what its `build` does. */
async function machine({ running = fakeCaddy('2.6.2'), go = undefined } = {}) {
  const [root, downloads] = [scratchDirectory(), await startCaddyDownloads()];
  const write = (name, text) => {
    writeFileSync(join(root, name), text, { mode: 0o755 });
    return join(root, name);
  };
  if (go) {
    const { version = 'go1.99.0', toolchain = 'local', sumDatabase = 'sum.test', build = 'exit 1' } = go;
    write(
      'go',
      `#!/bin/sh
case $1 in
  env) printf '%s\\n' ${version} ${toolchain} https://ann:secret@proxy.test,direct ${sumDatabase} '' ;;
  get) echo "$2" >>${root}/fetched ;;
  build) env >${root}/environment; cd ${root}; while [ "$1" != -o ]; do shift; done; ${build} ;;
esac`,
    );
  }
  const old = write('old', running);
  const caddy = {
    binary: old,
    async upgradeTo(binary) {
      caddy.binary = binary;
    },
  };
  const directory = join(root, 'upgraded');
  const upgrader = new ManagedUpgrader({
    caddy,
    upgraded: new UpgradedBinary(directory, old),
    env: { PATH: go ? `${root}:${process.env.PATH}` : root, GOPROXY: 'off', TELEGRAM_BOT_TOKEN: 'a-token' },
    releasesUrl: downloads.env.CADDY_RELEASES_URL,
    downloadUrl: downloads.env.CADDY_DOWNLOAD_URL,
  });
  return {
    ...{ root, write, downloads, old, caddy, upgrader, directory },
    read: (name) => readFileSync(join(root, name), 'utf8'),
    upgrade: async (...plugins) => (await upgrader.plan(plugins)).run(() => {}),
    nextStart: (configured) =>
      findCaddy({
        configured,
        upgraded: new UpgradedBinary(directory, configured).path(),
        cacheDir: root,
        env: { PATH: root },
        releasesUrl: downloads.env.CADDY_RELEASES_URL,
        log: { info() {} },
      }),
  };
}

it('has a pinned plugin in the catalogue for each feature that needs one', () => {
  const features = new CaddyFeatures({});
  const names = catalogue().map(({ name }) => name);
  expect(names.sort()).toEqual(['waf', 'ratelimit', ...PROVIDER_NAMES].sort());
  for (const { name, caddyModule, goModule } of catalogue()) {
    expect(caddyModule).toBe(features.moduleOf(featureOf(name)));
    expect(goModule).toMatch(/^github\.com\/\S+@v\d+\.\d+\.\d+/);
  }
});

it.each(caddies)('reads the version and the plugins of $name', async ({ bin }) => {
  const modules = bin === ownCaddy?.bin ? [{ caddyModule: 'http.handlers.waf', goModule: pinned('waf') }] : [];
  expect(await inspectBinary(bin)).toEqual({ version: expect.stringMatching(/^2\.\d+\.\d+$/), modules });
});

describe('without Go', () => {
  it('takes the official release, if it matches its checksum', async () => {
    const { downloads, upgrader, upgrade, caddy, old } = await machine();
    expect(await upgrader.plan([])).toMatchObject({
      source: expect.stringContaining(`release of Caddy ${RELEASE_VERSION}, from ${downloads.address}`),
      checksum: expect.stringContaining('SHA-512'),
    });
    downloads.publishRelease(fakeCaddy(NEW));
    downloads.published.set(archiveName(), downloads.published.get(archiveName()).subarray(0, 100));
    await expect(upgrade()).rejects.toThrow('does not match its published checksum');
    expect(caddy.binary).toBe(old);

    downloads.publishRelease(fakeCaddy(NEW));
    expect(await upgrade()).toBe(RELEASE_VERSION);
    expect(await upgrader.plan([])).toEqual({ kind: 'needless', version: RELEASE_VERSION });
    expect(downloads.asked).toEqual([]);
  });

  it('asks the download service for the wanted plugins and those that it has, and claims no checksum', async () => {
    const { downloads, upgrader, upgrade } = await machine({ running: fakeCaddy('v2.9.1', [OVH, OTHER]) });
    expect(await upgrader.plan(['ratelimit'])).toMatchObject({ runningVersion: '2.9.1', checksum: undefined });
    downloads.binary = fakeCaddy(NEW, [OVH, OTHER, RATELIMIT]);
    await upgrade('ratelimit');
    const packages = ['example.test/other@v1.2.3', pinned('ovh'), pinned('ratelimit')];
    expect(downloads.asked).toEqual([{ os: process.platform, arch: expect.stringMatching(/^(amd|arm)64$/), packages }]);
  });

  const cutOff = (response) => response.writeHead(200, { 'content-length': 1000 }).write('#', () => response.destroy());
  it.each([
    ['answered 400: example.test/other@v1.2.3 is not a registered package', undefined],
    ['answered 502', (response) => response.writeHead(502).end('<html>')],
    ['the download broke off', cutOff],
    ['does not run, and may be incomplete', fakeCaddy(NEW, [OTHER, CORAZA]).slice(0, 60)],
    ['lacks http.handlers.waf', fakeCaddy(NEW, [OTHER])],
    ['lacks http.handlers.other', fakeCaddy(NEW, [CORAZA])],
    ['is version 2.9.1', fakeCaddy('v2.9.1', [OTHER, CORAZA])],
  ])('keeps nothing when it fails: %s', async (reason, binary) => {
    const { downloads, upgrade, caddy, old, directory } = await machine({ running: fakeCaddy('v2.8.4', [OTHER]) });
    downloads.binary = binary;
    await expect(upgrade('waf')).rejects.toThrow(reason);
    expect([caddy.binary, readdirSync(directory)]).toEqual([old, []]);
  });

  it('refuses to lose a plugin that was built from a changed copy', async () => {
    const { upgrader } = await machine({ running: fakeCaddy('v2.8.4', [`${OTHER} => ../other`]) });
    await expect(upgrader.plan([])).rejects.toThrow('would lose the module http.handlers.other');
  });

  it('runs one upgrade at a time, and gives it up when the bot stops', async () => {
    const { downloads, upgrader, upgrade } = await machine();
    downloads.binary = () => {};
    const approvedEarlier = await upgrader.plan(['ovh']);
    const first = expect(upgrade('waf')).rejects.toThrow('Gatehouse was stopped');
    await eventually(() => expect(downloads.asked).toHaveLength(1));
    await expect(approvedEarlier.run(() => {})).rejects.toThrow('being upgraded already');
    await upgrader.stop();
    await first;
  });
});

describe('with Go', () => {
  it("builds Gatehouse's own Caddy with the plugins, and shows Go no token", async () => {
    const go = { build: 'cp built "$2"' };
    const { upgrader, upgrade, write, read, downloads } = await machine({ running: fakeCaddy('v2.9.1', [OTHER]), go });
    write('built', fakeCaddy(NEW, [OTHER, OVH, CORAZA]));
    expect(await upgrader.plan(['ovh'])).toMatchObject({
      source: `Caddy ${RELEASE_VERSION}, built here with Go from the sources at proxy.test`,
      checksum: expect.stringContaining("Go's checksum database"),
      plugins: ['example.test/other v1.2.3', expect.stringMatching(/^ovh v/), expect.stringMatching(/^waf v/)],
    });
    expect(await upgrade('ovh')).toBe(RELEASE_VERSION);
    expect(read('fetched')).toBe(`example.test/other@v1.2.3\n${pinned('ovh')}\n`);
    expect(read('environment')).toContain('GOPROXY=off');
    expect(read('environment')).not.toContain('a-token');
    expect(downloads.asked).toEqual([]);
  });

  it('claims no checksum for a plugin that Go will not check', async () => {
    const { upgrader } = await machine({ go: { sumDatabase: 'off' } });
    expect((await upgrader.plan(['waf'])).checksum).toContain('ship with Gatehouse');
    expect((await upgrader.plan(['ovh'])).checksum).toBeUndefined();
  });

  it.each([
    ['go1.19.8', "''", 'official release'],
    ['go1.22.0', 'local', 'official release'],
    ['go1.22.0', 'auto', 'with Go'],
  ])('judges %s with the toolchain %s', async (version, toolchain, source) => {
    const { upgrader } = await machine({ go: { version, toolchain } });
    expect((await upgrader.plan([])).source).toContain(source);
  });

  it("gives Go's reason for a failed build", async () => {
    const { upgrade } = await machine({ go: { build: 'echo "no space left" >&2; exit 1' } });
    await expect(upgrade()).rejects.toThrow('no space left');
  });

  it('ends the compiler when the bot stops', async () => {
    const { upgrader, upgrade, read } = await machine({ go: { build: 'echo $$ >pid; exec sleep 600' } });
    const building = expect(upgrade()).rejects.toThrow('Gatehouse was stopped');
    await eventually(() => expect(read('pid')).toMatch(/\d\n/));
    await upgrader.stop();
    await building;
    expect(isRunning(Number(read('pid')))).toBe(false);
  });
});

describe('the next start', () => {
  it('uses the last binary that took over, until CADDY_BIN names another', async () => {
    const { downloads, upgrade, caddy, old, write, nextStart } = await machine();
    downloads.binary = fakeCaddy(NEW, [CORAZA]);
    await upgrade('waf');
    const first = caddy.binary;
    downloads.binary = fakeCaddy(NEW, [CORAZA, OVH]);
    await upgrade('ovh');
    expect(existsSync(first)).toBe(false);

    downloads.binary = fakeCaddy(NEW, [CORAZA, OVH, RATELIMIT]);
    caddy.upgradeTo = () => Promise.reject(new Error('It rejects the config.'));
    await expect(upgrade('ratelimit')).rejects.toThrow('It rejects the config.');
    expect([await nextStart(old), await nextStart(undefined)]).toEqual([caddy.binary, caddy.binary]);

    const another = write('another', fakeCaddy(NEW));
    expect(await nextStart(another)).toBe(another);
    rmSync(caddy.binary);
    expect(await nextStart(old)).toBe(old);
  });

  it('reads the record of an upgrade as it was first stored', () => {
    const directory = 'test/fixtures/upgraded-caddy-1';
    expect(new UpgradedBinary(directory, '/usr/bin/caddy').path()).toBe(`${directory}/caddy-a1B2c3/caddy`);
  });
});

describe('the steps for a Caddy that Gatehouse does not run', () => {
  it('add to CADDY_PLUGINS in Compose', () => {
    expect(composeSteps(['ovh', 'waf', 'gandi'], ['none', 'gandi@v1.2.3'])[0]).toMatch(
      / CADDY_PLUGINS=none,gandi@v1.2.3,ovh$/,
    );
    expect(composeSteps([], []).join()).toMatch(/git pull.*docker compose up -d --build/);
  });

  it('keep the plugins that an external one has', () => {
    expect(externalSteps(['ovh'], new Set(['waf'])).join('\n')).toContain(
      `xcaddy build v${RELEASE_VERSION} --with ${pinned('ovh')} --with ${pinned('waf')}\n`,
    );
  });
});
