import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planPin } from '../../scripts/deploy/override.js';
import { SHIPPED } from '../../scripts/deploy/sync.js';
import { copyCheckout, ROOT } from '../support/checkout.ts';
import { scratchDirectory } from '../support/servers.ts';
import { readStack } from './compose.ts';
import { stagesOf } from './dockerfile.ts';

function stackWith(settings) {
  const directory = copyCheckout(scratchDirectory(), SHIPPED);
  writeFileSync(join(directory, '.env'), settings);
  return directory;
}

test('one token is enough, and only the bot is given it', () => {
  const { caddy, gatehouse } = readStack(stackWith('TELEGRAM_BOT_TOKEN=1:abc\n')).services;
  expect(gatehouse.environment.TELEGRAM_BOT_TOKEN).toBe('1:abc');
  expect(Object.keys(gatehouse.environment).filter((name) => /TOKEN|KEY|PASSWORD/.test(name))).toHaveLength(1);
  expect(JSON.stringify(caddy)).not.toContain('1:abc');
  expect(caddy.build.args).toEqual({ CADDY_PLUGINS: '' });
});

test('.env chooses the plugins, and cannot move the data out of its volume', () => {
  const { caddy, gatehouse } = readStack(stackWith('CADDY_PLUGINS=a,b\nGATEHOUSE_DATA_DIR=./data\n')).services;
  expect(caddy.build.args.CADDY_PLUGINS).toBe('a,b');
  expect(gatehouse.volumes).toContain(`data:${gatehouse.environment.GATEHOUSE_DATA_DIR}:rw`);
});

test('both containers restart, and mount only named volumes that their one non-root user owns', () => {
  const { services, volumes } = readStack(stackWith(''));
  expect(Object.keys(services).sort()).toEqual(['caddy', 'gatehouse']);
  for (const service of Object.values(services)) {
    expect(service).toMatchObject({ network_mode: 'host', restart: 'unless-stopped' });
    const { steps } = stagesOf(ROOT)[service.build.target];
    expect(steps).toContainEqual(['USER', '10001:10001']);
    const owned = steps.flatMap(([, text]) => (text.startsWith('install -d -o 10001 ') ? text.split(' ') : []));
    for (const [source, path] of service.volumes.map((volume) => volume.split(':'))) {
      expect(volumes).toHaveProperty(source);
      expect(owned).toContain(path);
    }
  }
});

test("the bot finds Caddy's socket, log and storage at the paths that Caddy has them", () => {
  const { caddy, gatehouse } = readStack(stackWith('')).services;
  const shared = gatehouse.volumes.filter((volume) => caddy.volumes.includes(volume));
  const { CADDY_ADMIN_URL: admin, CADDY_LOG_DIR: logs, CADDY_DATA_DIR: storage } = gatehouse.environment;
  expect(shared.map((volume) => volume.split(':')[1]).sort()).toEqual(
    [/^unix:(.*)\//.exec(admin)[1], logs, storage].sort(),
  );
});

test('every base image names an exact version', () => {
  const stages = Object.values(stagesOf(ROOT));
  expect(stages).not.toEqual([]);
  for (const { base } of stages) expect(base).toMatch(/^(debian:\d+|\w+:\d+\.\d+)\.\d+-/);
});

test('Compose takes the image that a deploy pins', () => {
  const directory = stackWith('');
  planPin(directory, 'gatehouse:1.2.3').write();
  expect(readStack(directory).services.gatehouse.image).toBe('gatehouse:1.2.3');
});

const ON_BRIDGE = /^COMPOSE_FILE=.*\n/m.exec(readFileSync(join(ROOT, 'docs/deploy.md'), 'utf8'))[0];

const bridgeWith = (settings) => withOverride(stackWith(ON_BRIDGE + settings));

function withOverride(directory) {
  writeFileSync(join(directory, 'docker-compose.override.yml'), 'services: {gatehouse: {}}\n');
  return directory;
}

test('the bridge arrangement differs from the first only in its network, so it keeps the same data', () => {
  const withoutNetwork = ({ services, volumes }) => ({
    volumes,
    services: Object.values(services).map(
      ({ network_mode, networks, ports, extra_hosts, build, environment = {}, ...rest }) => {
        const { GATEHOUSE_CADDY_HOST, GATEHOUSE_BIND, GATEHOUSE_API_LISTEN, COMPOSE_FILE, ...others } = environment;
        return { ...rest, volumes: rest.volumes.toSorted(), build: { ...build, context: '' }, environment: others };
      },
    ),
  });
  const settings = 'TELEGRAM_BOT_TOKEN=1:abc\nCADDY_PLUGINS=a\n';
  expect(withoutNetwork(readStack(bridgeWith(settings)))).toEqual(
    withoutNetwork(readStack(withOverride(stackWith(settings)))),
  );
});

test("both containers join the apps' network, where the bot finds Caddy by its name", () => {
  const {
    services: { caddy, gatehouse },
    networks,
  } = readStack(bridgeWith('GATEHOUSE_NETWORK=web\n'));
  expect(networks).toEqual({ apps: { name: 'web', external: true } });
  for (const service of [caddy, gatehouse]) {
    expect(Object.keys(service.networks)).toEqual(['apps']);
    expect(service).not.toHaveProperty('network_mode');
  }
  expect(caddy.networks.apps.aliases).toEqual([gatehouse.environment.GATEHOUSE_CADDY_HOST]);
});

test("neither Caddy's admin API nor the bot's listens on that network, whatever .env says", () => {
  const settings = 'CADDY_ADMIN_URL=http://caddy:2019\nGATEHOUSE_API_LISTEN=0.0.0.0:9180\n';
  const { caddy, gatehouse } = readStack(bridgeWith(settings)).services;
  const { admin } = JSON.parse(readFileSync(join(ROOT, 'adapters/caddy/container/bootstrap.json'), 'utf8'));
  expect([admin.listen, gatehouse.environment.CADDY_ADMIN_URL]).toEqual([
    'unix//run/caddy/admin.sock',
    'unix:/run/caddy/admin.sock',
  ]);
  expect(gatehouse.environment.GATEHOUSE_API_LISTEN).toBe('127.0.0.1:9180');
  expect([caddy.environment, caddy.command, gatehouse.ports]).toEqual([undefined, undefined, undefined]);
});

test("only the sites' ports are published, on IPv4 and where .env binds them", () => {
  const stack = (settings) => readStack(bridgeWith(settings)).services;
  expect(stack('').caddy.ports).toEqual(['0.0.0.0:80:80/tcp', '0.0.0.0:443:443/tcp', '0.0.0.0:443:443/udp']);
  const { caddy, gatehouse } = stack('GATEHOUSE_BIND=10.0.0.2\nGATEHOUSE_HTTPS_PORT=8443\n');
  expect(caddy.ports).toEqual(['10.0.0.2:80:80/tcp', '10.0.0.2:8443:8443/tcp', '10.0.0.2:8443:8443/udp']);
  expect(gatehouse.environment.GATEHOUSE_BIND).toBe('');
});

test('the bridge arrangement takes the image that a deploy pins', () => {
  const directory = bridgeWith('');
  planPin(directory, 'gatehouse:1.2.3').write();
  expect(readStack(directory).services.gatehouse.image).toBe('gatehouse:1.2.3');
});
