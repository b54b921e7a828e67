import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PROVIDER_NAMES, PROVIDERS } from '../../core/certificates/dns-providers.ts';
import { makeApiCertificate, startKnot, startPebble } from '../support/acme.ts';
import { debianPackage, newestCaddy } from '../support/binaries.ts';
import { startCaddy } from '../support/caddy.ts';
import { served } from '../support/certificates.ts';
import { prepareGatehouse, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { findLeaks } from '../support/leaks.ts';
import { eventually, freePort, startApp } from '../support/servers.ts';

// Only the rfc2136 tests have a CA that answers. Without one Caddy never gets as far as calling a provider.
const bin = process.env.GATEHOUSE_TEST_CADDY || newestCaddy.bin;
const modules = execFileSync(bin, ['list-modules'], { encoding: 'utf8' }).split('\n');
const present = PROVIDER_NAMES.filter((name) => modules.includes(`dns.providers.${name}`));
const lacking = PROVIDER_NAMES.filter((name) => !present.includes(name));
if (lacking.length > 0)
  console.error(
    `Skipping the tests that need the DNS modules ${lacking.join(', ')}: set GATEHOUSE_TEST_CADDY to a Caddy that has them.`,
  );

const [pebble, knot] = present.includes('rfc2136')
  ? await Promise.all([debianPackage('pebble'), debianPackage('knot')])
  : [];
const SECRET = 'known0secret0known0secret0known0secre';
const pairs = (values) =>
  Object.entries(values)
    .map(([key, value]) => `${key}=${value}`)
    .join(' ');

async function begin(channels = []) {
  const caddy = await startCaddy(bin, { env: { AWS_EC2_METADATA_DISABLED: 'true' } });
  const bot = await startGatehouse({ channels, env: caddy.env });
  const loaded = async (name) =>
    (await caddy.config()).apps.tls.automation.policies
      .map(({ issuers }) => issuers[0].challenges?.dns?.provider)
      .find((provider) => provider?.name === name);
  return { bot, caddy, loaded, nowhere: `127.0.0.1:${await freePort()}` };
}

test.skipIf(present.length === 0)('Caddy accepts every field of each catalogue entry whose module it has', async () => {
  const { bot, loaded, nowhere } = await begin();
  const special = {
    region: 'us-east-1',
    endpoint: 'ovh-eu',
    server: nowhere,
    server_url: `http://${nowhere}`,
    key_alg: 'hmac-sha256',
  };
  for (const { name, fields } of PROVIDERS.filter(({ name }) => present.includes(name))) {
    const values = Object.fromEntries(fields.map(({ key }) => [key, special[key] ?? `${SECRET}001`]));
    await bot.run(`/dns set ${name} ${pairs(values)} resolvers=${nowhere}`);
    expect(await loaded(name)).toEqual({ name, ...values });
  }
  const { providers } = (await bot.run('/dns list')).data;
  expect(
    providers
      .filter((one) => one.module_available)
      .map(({ name }) => name)
      .sort(),
  ).toEqual(present.toSorted());
});

test.skipIf(!present.includes('cloudflare'))(
  'a token rotates live, and one that Caddy rejects is masked and not kept',
  async () => {
    const { bot, caddy, loaded, nowhere } = await begin();
    await bot.run(`/dns set cloudflare api_token=${SECRET}001 resolvers=${nowhere}`);
    await bot.run(`/dns set cloudflare api_token=${SECRET}002`);
    const refused = await bot.try(`/dns set cloudflare api_token=${SECRET}!!!`);
    expect(refused.text).toMatch(/Caddy refused[\s\S]*invalid/);
    expect(refused.text).not.toContain('known0');
    expect((await loaded('cloudflare')).api_token).toBe(`${SECRET}002`);

    const drifted = await caddy.config();
    drifted.apps.http.grace_period = '7s';
    await caddy.load(drifted);
    await bot.run('/edge reconcile');
    await eventually(() =>
      expect(existsSync(bot.layout.replacedConfigs) && readdirSync(bot.layout.replacedConfigs)).toHaveLength(1),
    );
    expect(await findLeaks(bot, [SECRET])).toEqual([]);
  },
);

test.skipIf(!present.includes('cloudflare') || !present.includes('rfc2136'))(
  'among several providers one is picked by button',
  async () => {
    const [{ bot, nowhere }, app] = await Promise.all([begin(['telegram']), startApp()]);
    await bot.run(`/dns set cloudflare api_token=${SECRET}001 resolvers=${nowhere}`);
    await bot.run(
      `/dns set rfc2136 server=${nowhere} key_name=k key_alg=hmac-sha256 key=${SECRET}002 resolvers=${nowhere}`,
    );
    const admin = bot.admin('telegram');
    const asked = await admin.say(`/host add *.example.test ${app.address} tls=dns`);
    expect(asked.buttons).toEqual(['cloudflare', 'rfc2136']);
    expect((await admin.press(asked, 'rfc2136')).text).toContain('Added');
    expect((await bot.try('/dns disable rfc2136')).text).toContain('used by *.example.test');
  },
);

test.skipIf(!pebble || !knot)('a wildcard comes by DNS-01 once a wrong key is put right', async () => {
  const [api, dns, app] = [makeApiCertificate(), await startKnot(knot, 'example.test'), await startApp()];
  const ca = await startPebble(pebble, { api, dns: dns.address });
  const env = { GATEHOUSE_ACME_CA: ca.url, GATEHOUSE_ACME_CA_ROOT: api.certFile };
  const bot = await (await prepareGatehouse({ channels: ['telegram'], caddy: bin, env })).start();
  const admin = bot.admin('telegram');
  await bot.run(`/dns set rfc2136 ${pairs({ ...dns.credentials, key: `${SECRET}001` })} resolvers=${dns.address}`);
  await bot.run(`/host add *.example.test ${app.address} tls=dns`);
  await waitForMessage(admin, /issuance failed for \*\.example\.test[\s\S]*DNS/i);

  await bot.run(`/dns set rfc2136 key=${dns.credentials.key}`);
  await waitForMessage(admin, /Certificate issued for \*\.example\.test/);
  await bot.serves('https://any.example.test/', 'app');
  expect((await bot.run('/cert show *.example.test')).data).toMatchObject({
    names: ['*.example.test'],
    issuer: expect.stringContaining('Pebble'),
  });
  expect(await findLeaks(bot, [SECRET, dns.credentials.key], [admin])).toEqual([]);
});

test.skipIf(!pebble || !knot)('hosts share a wildcard that comes by DNS-01, in one order', async () => {
  const [api, dns, app] = [makeApiCertificate(), await startKnot(knot, 'example.test'), await startApp()];
  const ca = await startPebble(pebble, { api, dns: dns.address });
  const env = { GATEHOUSE_ACME_CA: ca.url, GATEHOUSE_ACME_CA_ROOT: api.certFile };
  const bot = await (await prepareGatehouse({ channels: ['telegram'], caddy: bin, env })).start();
  await bot.run(`/dns set rfc2136 ${pairs(dns.credentials)} resolvers=${dns.address}`);
  await bot.run('/cert add *.example.test');
  await waitForMessage(bot.admin('telegram'), /Certificate issued for \*\.example\.test/);
  for (const name of ['a.example.test', 'b.example.test']) {
    await bot.run(`/host add ${name} ${app.address}`);
    await bot.serves(`https://${name}/`, 'app');
    expect(await served(bot, name)).toMatchObject({
      subjectAltName: 'DNS:*.example.test',
      issuer: expect.stringContaining('Pebble'),
    });
  }
  expect(ca.orders()).toBe(1);
  expect((await bot.try('/dns disable rfc2136')).text).toContain('used by *.example.test');
});
