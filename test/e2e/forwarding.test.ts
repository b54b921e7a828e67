import { describe, expect, test } from 'vitest';
import { debianPackage, describeEachCaddy, ownCaddy } from '../support/binaries.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { startFileNginx } from '../support/real-apps.ts';
import { eventually, startApp } from '../support/servers.ts';
import { shareGatehouse } from '../support/shared-gatehouse.ts';

const nginx = await debianPackage('nginx');
const FORGED = { 'x-real-ip': '6.6.6.6', 'x-forwarded-for': '6.6.6.6' };

/** Each way to write these with an underscore or a dot for a dash. */
const LOOKALIKES = ['X-REAL-IP', 'x-forwarded-for', 'X-Forwarded-Host', 'X-Forwarded-Proto'].flatMap((name) =>
  [...'-_.']
    .flatMap((first) => [...'-_.'].map((second) => name.replace(/-(\w+)-/, `${first}$1${second}`)))
    .filter((spelling) => spelling !== name),
);

/** An app that redirects to whatever a request says in X-To. */
const startRedirector = () =>
  startApp('app', {
    handler: ({ headers }, response) =>
      'x-to' in headers && response.writeHead(302, { location: headers['x-to'] }).end(),
  });

describe('between a visitor and an app', { tags: ['full'] }, () => {
  describeEachCaddy('on $name', ({ bin }) => {
    const sharedBot = shareGatehouse({ caddy: bin, env: { SECRET: 'swordfish' } });

    test("X-Real-IP is the visitor's address, whatever they send, unless a rule says otherwise", async () => {
      const [bot, app, login] = await Promise.all([sharedBot(), startApp(), startApp('login')]);
      await bot.run(`/host add app.lan ${app.address} tls=off`);
      const seen = async (headers) =>
        (await bot.visit('http://app.lan/', { from: '127.0.0.9', headers })).echo.headers['x-real-ip'];
      for (const headers of [{}, FORGED, { ...FORGED, connection: 'X-Real-IP' }])
        expect(await seen(headers)).toBe('127.0.0.9');
      const lookalikes = Object.fromEntries(LOOKALIKES.map((name) => [name, '6.6.6.6']));
      const sent = async () => (await bot.visit('http://app.lan/', { headers: lookalikes })).echo.headers;
      expect(Object.values(await sent())).not.toContain('6.6.6.6');
      await bot.run('/host set app.lan request_header="X_Real_IP: own"');
      expect((await sent()).x_real_ip).toBe('own');
      await bot.run('/host set app.lan request_header="x-real-ip: fixed"');
      expect(await seen(FORGED)).toBe('fixed');
      await bot.run('/host set app.lan request_header=-X-Real-IP');
      expect(await seen(FORGED)).toBeUndefined();

      await bot.run(`/auth forward app.lan http://${login.address}/check`);
      await seen(FORGED);
      const asked = login.requests.find(({ headers }) => headers['x-forwarded-for'] === '127.0.0.9');
      expect(asked.headers['x-real-ip']).toBe('127.0.0.9');
    });

    test('a target without a path cannot pick the page that the login service is asked for', async () => {
      const handler = ({ url }, response) => url.startsWith('/check') && response.writeHead(401).end();
      const [bot, app, login] = await Promise.all([sharedBot(), startApp(), startApp('login', { handler })]);
      await bot.run(`/host add app.lan ${app.address} tls=off`);
      await bot.run(`/auth forward app.lan http://${login.address}/check`);
      const ask = async (path) => (await bot.visit('http://app.lan/', { path })).status;
      expect([await ask('/'), await ask('http://app.lan/'), await ask('x:http://app.lan/')]).toEqual([401, 401, 400]);
    });

    test('a header expands the listed placeholders, and nothing else', async () => {
      const [bot, app] = await Promise.all([sharedBot(), startApp()]);
      await bot.run(`/host add app.lan ${app.address} tls=off`);
      const headers = { host: 'app.lan:81', origin: '{env.SECRET}', cookie: 'session' };
      for (const [value, expected = value] of [
        ['{remote_host} {client_ip} {http.vars.client_ip}', '127.0.0.9 127.0.0.9 127.0.0.9'],
        ['{method} {scheme}://{hostport}{uri} {http.request.host} {port}', 'GET http://app.lan:81/a?b app.lan 81'],
        ['{upstream_hostport} {header.origin}', `${app.address} {env.SECRET}`],
        ['{env.SECRET} {file./etc/hostname} {system.os} {header.Cookie} {http.request.cookie.a}'],
        ['{a:{host}} {env.SECRET}{host}}{', '{a:app.lan} {env.SECRET}app.lan}{'],
        [
          String.raw`\{env.SECRET} \{host} {host}\} {env.SECRET\}`,
          String.raw`\{env.SECRET} \{host} app.lan\} {env.SECRET\}`,
        ],
      ]) {
        await bot.run(`/host set app.lan request_header='X-A: ${value}' response_header='X-A: ${value}'`);
        const answer = await bot.visit('http://app.lan/a?b', { from: '127.0.0.9', headers });
        expect([answer.echo.headers['x-a'], answer.headers['x-a']]).toEqual([expected, expected]);
      }
    });

    test('the redirect to HTTPS names a port only if the visitor did', async () => {
      const [bot, app] = await Promise.all([sharedBot(), startApp()]);
      await bot.run(`/host add app.lan ${app.address}`);
      const from = async (host) =>
        (await bot.visit('http://app.lan/x?y=1', { headers: { host, 'x-forwarded-proto': 'https' } })).headers.location;
      expect(await from('app.lan')).toBe('https://app.lan/x?y=1');
      expect(await from('app.lan:80')).toBe('https://app.lan/x?y=1');
      expect(await from(`app.lan:${bot.ports.http}`)).toBe(`https://app.lan:${bot.ports.https}/x?y=1`);
    });

    test.runIf(nginx)("nginx's redirects lead to what the visitor used", async () => {
      const [bot, app] = await Promise.all([sharedBot(), startFileNginx(nginx)]);
      await bot.run(`/host add app.lan ${app.address}`);
      await bot.run(`/route add app.lan /files ${app.address} strip=on`);
      await bot.run(`/route add app.lan /based http://${app.address}/site strip=on`);
      await bot.run(`/host add base.lan http://${app.address}/site`);
      const expectFolder = async (name, path, folder) => {
        const headers = { host: `${name}:4443` };
        const moved = await eventually(() => bot.visit(`https://${name}${path}?a=1`, { headers }));
        expect(moved.headers.location).toBe(`https://${name}:4443${path}/?a=1`);
        expect((await bot.visit(moved.headers.location, { headers })).text).toBe(folder);
      };
      await expectFolder('app.lan', '/docs', 'docs');
      await expectFolder('app.lan', '/files/docs', 'docs');
      await expectFolder('app.lan', '/based/docs', 'site/docs');
      await expectFolder('base.lan', '/docs', 'site/docs');
      await bot.run('/group set app.lan preserve_host=off');
      await expectFolder('app.lan', '/docs', 'docs');
    });

    test('only a Location that points at the target is rewritten', async () => {
      const [bot, app] = await Promise.all([sharedBot(), startRedirector()]);
      await bot.run(`/host add app.lan ${app.address} tls=off`);
      await bot.run('/host set app.lan aliases=www.app.lan');
      await bot.run(`/route add app.lan /api ${app.address} strip=on`);
      await bot.run(`/route add app.lan /based http://${app.address}/v1 strip=on`);
      await bot.run(`/host add base.lan http://${app.address}/v1 tls=off`);
      const elsewhere = [
        `https://sso.example/?next=http://${app.address}/&also=//app.lan/`,
        `http://other.lan:${app.port}/x`,
        `http://app.lan.example:${app.port}/x`,
        `http://${app.address}0/x`,
        'http://app.lan:1/x',
        '//other.lan/x',
        'relative/x',
        '?page=2',
      ];
      for (const [url, location, expected = location] of [
        ...['', 'api', 'based'].flatMap((path) => elsewhere.map((location) => [`app.lan/${path}`, location])),
        ['app.lan/', `http://${app.address}`, 'http://app.lan/'],
        ['app.lan/', `HTTPS://${app.address}?a`, 'http://app.lan/?a'],
        ['app.lan/', 'https://app.lan/x'],
        ['app.lan/', '/x'],
        ['www.app.lan/', `http://www.app.lan:${app.port}/x`, 'http://www.app.lan/x'],
        ['www.app.lan/', 'http://app.lan/x'],
        ['app.lan/api', '/', '/api/'],
        ['app.lan/api', '/apiary', '/api/apiary'],
        ['app.lan/api', '/api/x'],
        ['app.lan/api', 'http://app.lan/x', 'http://app.lan/api/x'],
        ['app.lan/based', '/v1?a', '/based/?a'],
        ['base.lan/', '/v1/x', '/x'],
        ['base.lan/', '/v1//other.lan', '/other.lan'],
        ['base.lan/', '/v10'],
      ]) {
        const { headers } = await bot.visit(`http://${url}`, { headers: { 'x-to': location } });
        expect(headers.location, url).toBe(expected);
      }
    });

    test('a base path goes before each request and check, and no visitor climbs out of it', async () => {
      const [bot, a, b] = await Promise.all([sharedBot(), startApp('a'), startApp('b')]);
      await bot.run(`/host add app.lan http://${a.address}/my%20app/ tls=off`);
      const ask = (path) => bot.visit('http://app.lan/', { path });
      for (const path of ['/', '/a%2Fb/%3F..c?d=../e', '/..a/b../...c'])
        expect((await ask(path)).echo.url).toBe(`/my%20app${path}`);
      const climbing = [
        '/..',
        '/../x',
        '/a/%2e%2E/%2e./x',
        '/..%2fx',
        '/..;/x',
        '/..%5cx',
        '/%252e%252e/x',
        '/.%09./x',
      ];
      for (const path of [...climbing, 'x:http://app.lan/x']) expect((await ask(path)).status, path).toBe(400);

      expect((await bot.try(`/target add app.lan ${b.address}`)).text).toContain('would mix base paths');
      await bot.run('/group set app.lan path=/up expect=200');
      await bot.run(`/target add app.lan http://${b.address}/my%20app`);
      const checkers = () =>
        new Set(b.requests.map(({ url, headers }) => `${url} ${headers['user-agent'].slice(0, 2)}`));
      await eventually(() => expect(checkers()).toEqual(new Set(['/my%20app/up Ga', '/my%20app/up Go'])));
      await a.stop();
      for (let round = 0; round < 3; round++) expect((await ask('/x')).echo.url).toBe('/my%20app/x');
    });

    test('the new kinds of address cannot lead to the API', async () => {
      const bot = await sharedBot();
      for (const address of [`h2c://127.0.0.1:${bot.ports.api}`, `http://localhost:${bot.ports.api}/api`])
        expect((await bot.try(`/host add app.lan ${address}`)).text).toContain('no route may lead there');
    });

    test('a response timeout ends the wait for an answer, but not a slow answer', async () => {
      const handler = ({ url }, response) => {
        if (url === '/stream') response.write('slow', () => setTimeout(() => response.end('ly'), 1500));
        return url !== '/';
      };
      const [bot, app] = await Promise.all([sharedBot(), startApp('app', { handler })]);
      await bot.run(`/host add app.lan ${app.address} tls=off`);
      await bot.run('/group set app.lan response_timeout=1s');
      const [hung, slow] = await Promise.all([bot.visit('http://app.lan/hang'), bot.visit('http://app.lan/stream')]);
      expect([hung.status, slow.text]).toEqual([504, 'slowly']);
    });
  });

  test.runIf(ownCaddy)("a trusted tunnel's HTTPS is served on the HTTP port, with the host's protections", async () => {
    const [bot, app] = await Promise.all([startGatehouse({ caddy: ownCaddy.bin }), startRedirector()]);
    for (const [name, tls] of [
      ['app.lan', 'internal'],
      ['*.apps.lan', 'internal'],
      ['plain.apps.lan', 'off'],
    ])
      await bot.run(`/host add ${name} ${app.address} tls=${tls}`);
    await bot.run('/host set app.lan request_header="X-A: {scheme} {remote_host}"');
    await bot.run('/settings set trusted_proxies 127.0.0.2');
    const headers = { 'x-forwarded-proto': 'https', 'x-forwarded-for': '6.6.6.6, 203.0.113.7', 'x-real-ip': '6.6.6.6' };
    const tunnel = (name, more) =>
      bot.visit(`http://${name}/`, { from: '127.0.0.2', headers: { ...headers, ...more } });

    expect((await tunnel('app.lan')).echo.headers).toMatchObject({
      'x-real-ip': '203.0.113.7',
      'x-forwarded-proto': 'https',
      'x-a': 'https 203.0.113.7',
    });
    for (const name of ['app.lan', 'any.apps.lan', 'plain.apps.lan'])
      expect((await tunnel(name, { 'x-to': `http://${app.address}/x` })).headers.location).toBe(`https://${name}/x`);
    for (const name of ['app.lan', 'any.apps.lan']) {
      expect((await tunnel(name, { 'x-forwarded-proto': 'http' })).status).toBe(308);
      expect((await bot.visit(`http://${name}/`, { headers })).status).toBe(308);
      await bot.serves(`https://${name}/`, 'app');
    }
    expect((await bot.visit('http://plain.apps.lan/')).app).toBe('app');
    expect((await bot.visit('https://plain.apps.lan/')).status).toBe(404);
    expect((await tunnel('unknown.lan')).status).toBe(404);

    // A tunnel may pass on a visitor's own header, and the login service picks its rules by this one.
    const login = await startApp('login');
    await bot.run(`/auth forward plain.apps.lan http://${login.address}/check`);
    await tunnel('plain.apps.lan', { 'x-forwarded-host': 'public.lan' });
    const asked = login.requests.find((request) => request.headers['x-forwarded-for']?.includes('203.0.113.7'));
    expect(asked.headers['x-forwarded-host']).toBe('plain.apps.lan');

    await bot.run('/auth basic app.lan ann correct-horse-battery');
    expect((await tunnel('app.lan')).status).toBe(401);
    await bot.run('/acl deny app.lan 203.0.113.7');
    expect((await tunnel('app.lan')).status).toBe(403);
  });
});
