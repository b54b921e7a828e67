import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newestCaddy, ownCaddy } from '../support/binaries.ts';
import { startImportRig } from '../support/import-rig.ts';
import { npmDatabase, proxyHost } from '../support/npm.ts';

const FULL = { tags: ['full'] };
const OPTIONS = 'http_port PORT\ndefault_bind 127.0.0.1';
const BEHIND_PROXY = `{\n${OPTIONS}\nservers {\ntrusted_proxies static 127.0.0.1\n}\n}\nhttp://b.test {\n@out not client_ip private_ranges\nrespond @out 403\nreverse_proxy APP\n}`;

test.for([
  {
    title: 'a rule that a global order puts first',
    text: `{\n${OPTIONS}\norder abort before handle\n}\nhttp://*.a.test {\n@out not remote_ip 127.0.0.1\nabort @out\n@x host x.a.test\nhandle @x {\nreverse_proxy APP\n}\n}`,
    request: { url: 'http://x.a.test/', from: '127.0.0.2' },
    why: /order on line 4, which changes when abort runs/,
  },
  {
    title: 'a rule on the address that a trusted proxy names',
    text: BEHIND_PROXY,
    request: { url: 'http://b.test/', headers: { 'x-forwarded-for': '203.0.113.9' } },
    why: /client_ip on line 9, which came from trusted_proxies/,
    needsOwnCaddy: true,
  },
  {
    title: 'a rule whose variable did not have its default',
    text: `{\n${OPTIONS}\n}\nhttp://d.test {\n@out remote_ip {$LAN:10.0.0.0/8}\nabort @out\nreverse_proxy APP\n}`,
    request: { url: 'http://d.test/', from: '127.0.0.2' },
    why: /variable on line 6, which may not have had its default/,
  },
  {
    title: 'a snippet that a variable chose in place of its default',
    text: `{\n${OPTIONS}\n}\n(open) {\nencode gzip\n}\n(guest) {\n@out not remote_ip 127.0.0.1\nabort @out\n}\nhttp://f.test {\nimport {$ROLE:open}\nreverse_proxy APP\n}`,
    request: { url: 'http://f.test/', from: '127.0.0.2' },
    why: /import on line 13, where \{\$ROLE\} has no value/,
  },
])('$title still keeps its visitor out', FULL, async ({ text, request, why, needsOwnCaddy }, { skip }) => {
  skip(Boolean(needsOwnCaddy && !ownCaddy));
  const rig = await startImportRig(newestCaddy.bin);
  await rig.runPlain(text);
  expect((await rig.old({ url: request.url })).app).toBe('app');
  expect((await rig.old(request)).app).toBeUndefined();
  await rig.eachWayIn(async ({ left_behind }, way) => {
    expect([403, 503], way).toContain((await rig.now(request)).status);
    if (way === 'import') expect(JSON.stringify(left_behind)).toMatch(why);
  });
});

test(
  'a header that was set from a variable is not left to the visitor, even once its host is enabled',
  FULL,
  async () => {
    const rig = await startImportRig(newestCaddy.bin);
    const request = { url: 'http://c.test/', headers: { 'x-role': 'admin' } };
    await rig.runPlain(`{\n${OPTIONS}\n}\nhttp://c.test {\nreverse_proxy APP {\nheader_up X-Role {env.ROLE}\n}\n}`);
    expect((await rig.old(request)).echo.headers['x-role']).toBe('guest');
    for (const way of ['adopt', 'import']) {
      await rig[way]();
      expect((await rig.now(request)).status, way).toBe(503);
      await rig.bot.run('/host enable c.test');
      expect((await rig.now(request)).echo.headers, way).not.toHaveProperty('x-role');
      await rig.bot.run('/host remove c.test');
    }
  },
);

test(
  'a rule behind a trusted proxy holds again once that proxy is named and its host enabled',
  FULL,
  async ({ skip }) => {
    skip(!ownCaddy);
    const rig = await startImportRig(newestCaddy.bin);
    const statusFor = async (address) =>
      (await rig.now({ url: 'http://b.test/', headers: { 'x-forwarded-for': address } })).status;
    await rig.runPlain(BEHIND_PROXY);
    for (const way of ['adopt', 'import']) {
      expect((await rig[way]()).disabled, way).toEqual(['b.test']);
      await rig.bot.run('/settings set trusted_proxies 127.0.0.1');
      await rig.bot.run('/host enable b.test');
      expect([await statusFor('203.0.113.9'), await statusFor('10.0.0.1')], way).toEqual([403, 200]);
      await rig.bot.run('/host remove b.test');
      await rig.bot.run('/settings set trusted_proxies none');
    }
  },
);

test(
  "the headers that Nginx Proxy Manager replaced are not the visitor's, and no name falls to a wildcard",
  FULL,
  async () => {
    const rig = await startImportRig(newestCaddy.bin);
    const hosts = [proxyHost('a.test', rig.app.port), proxyHost('*.w.test', rig.app.port), proxyHost('x.w.test', 0)];
    await rig.import(npmDatabase({ proxy_host: hosts }));
    const { echo } = await rig.now({
      url: 'http://a.test/',
      headers: { 'x-real-ip': '10.0.0.1', 'x-forwarded-scheme': 'https' },
    });
    expect([echo.headers['x-real-ip'], echo.headers['x-forwarded-scheme']]).toEqual(['127.0.0.1', 'http']);
    expect((await rig.now({ url: 'http://x.w.test/' })).status).toBe(503);
  },
);

test("Nginx Proxy Manager's LAN hosts let no tunnel in, and one command enables them", FULL, async ({ skip }) => {
  skip(!ownCaddy);
  const { bot, app, now } = await startImportRig(newestCaddy.bin);
  const host = (name, more = {}) => proxyHost(name, app.port, { access_list_id: 1, ...more });
  const lan = Array.from({ length: 20 }, (_, index) => `lan${index}.test`);
  const others = [
    host('off.test', { enabled: 0 }),
    host('sso.test', { advanced_config: 'auth_request /sso;' }),
    host('office.test', { access_list_id: 2 }),
  ];
  const database = npmDatabase({
    proxy_host: [...lan.map((name) => host(name)), ...others],
    access_list: [{}, {}],
    access_list_client: [
      { access_list_id: 1, directive: 'allow', address: '127.0.0.0/8' },
      { access_list_id: 2, directive: 'allow', address: '9.9.9.9' },
    ],
  });
  const path = join(bot.directory, 'database.sqlite');
  writeFileSync(path, database);
  const throughTunnel = (names, visitor) => {
    const headers = { 'x-real-ip': visitor, 'x-forwarded-for': visitor };
    return Promise.all(names.map(async (name) => (await now({ url: `http://${name}/`, headers })).status));
  };

  const { stdout } = await bot.cli(['exec', '--yes', '--file', path, '/config import']);
  expect(stdout).toMatch(/check one thing: 20 hosts.*trusted_proxies/s);
  expect(await throughTunnel([...lan, 'office.test'], '203.0.113.9')).toEqual([...lan.map(() => 503), 403]);

  await bot.run('/settings set trusted_proxies 127.0.0.1');
  const [enable] = /\/host enable \w.*/.exec(stdout);
  expect((await bot.try(`${enable},missing.test`)).text).toContain('missing.test');
  expect(await throughTunnel(['lan0.test'], '127.0.0.7')).toEqual([503]);
  await bot.run(enable);
  expect(await throughTunnel(lan, '203.0.113.9')).toEqual(lan.map(() => 403));
  expect(await throughTunnel(lan, '127.0.0.7')).toEqual(lan.map(() => 200));
  expect(await throughTunnel(['off.test', 'sso.test'], '127.0.0.7')).toEqual([503, 503]);
});

test("an access list comes in disabled where Gatehouse's trusted proxies could name any address", FULL, async () => {
  const { bot, app, ...rig } = await startImportRig(newestCaddy.bin);
  await bot.run('/settings set trusted_proxies 127.0.0.1');
  const guard = '@out not remote_ip 10.0.0.0/8\nabort @out';
  const proxy = `reverse_proxy ${app.address}`;
  await rig.import(`http://a.test {\n${guard}\n${proxy}\n}\nhttp://b.test {\n${proxy}\n}`);
  expect((await rig.now({ url: 'http://a.test/', headers: { 'x-forwarded-for': '10.0.0.1' } })).status).toBe(503);
  expect((await rig.now({ url: 'http://b.test/' })).app).toBe('app');
});

test('a header that a rule replaced is not handed on from a trusted proxy', FULL, async ({ skip }) => {
  skip(!ownCaddy);
  const rig = await startImportRig(newestCaddy.bin);
  const proxy = 'reverse_proxy APP {\nheader_up X-Forwarded-For {client_ip}\nheader_up X-Forwarded-Host {host}\n}';
  const site = `http://e.test {\n${proxy}\n}`;
  const headers = { 'x-forwarded-for': '10.0.0.1, 203.0.113.9', 'x-forwarded-host': 'forged.test' };
  const seenBy = async (send) => {
    const { echo } = await send({ url: 'http://e.test/', headers });
    return [echo.headers['x-forwarded-for'], echo.headers['x-forwarded-host']];
  };
  await rig.runPlain(
    `{\n${OPTIONS}\nservers {\ntrusted_proxies static 127.0.0.1\ntrusted_proxies_strict\n}\n}\n${site}`,
  );
  expect(await seenBy(rig.old)).toEqual(['203.0.113.9', 'e.test']);
  for (const way of ['adopt', 'import']) {
    await rig.bot.run('/settings set trusted_proxies none');
    await rig[way]();
    await rig.bot.run('/settings set trusted_proxies 127.0.0.1');
    expect(await seenBy(rig.now), way).toEqual(['203.0.113.9', 'e.test']);
    await rig.bot.run('/host remove e.test');
  }
  await rig.import(site.replace('APP', rig.app.address));
  expect(await seenBy(rig.now)).toEqual(['203.0.113.9', 'e.test']);
});
