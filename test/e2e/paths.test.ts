import fc from 'fast-check';
import { expect, test } from 'vitest';
import { joinWords } from '../../core/chat/command-line.ts';
import { awkwardText } from '../support/arbitraries.ts';
import { caddies, describeEachCaddy, ownCaddy } from '../support/binaries.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { SEEDED } from '../support/properties.ts';
import { eventually, startApp } from '../support/servers.ts';

async function startSite(caddy) {
  const [bot, app] = await Promise.all([startGatehouse({ caddy }), startApp()]);
  const run = async (...lines) => {
    for (const line of lines) await bot.run(line);
  };
  await run(`/host add app.test ${app.address} tls=off`);
  const visit = (path, more = {}) => bot.visit('http://app.test', { path, ...more });
  const statuses = (paths, more = {}) => Promise.all(paths.map(async (path) => (await visit(path, more)).status));
  return { bot, app, run, visit, statuses };
}

describeEachCaddy('on $name', ({ bin }) => {
  test('a fixed answer is sent as typed, behind lists, logins and maintenance', { tags: ['full'] }, async () => {
    const { bot, app, run, visit, statuses } = await startSite(bin);
    const bodies = ['User-agent: *\nDisallow: /\n', '{env.HOME} \\{http.request.host} {file./etc/hostname} }{'];
    for (const body of [...bodies, ...fc.sample(awkwardText, { ...SEEDED, numRuns: 12 })]) {
      await run(`/route respond app.test /robots.txt 200 ${joinWords([{ key: 'body', value: body.toWellFormed() }])}`);
      expect((await visit('/robots.txt')).text).toBe(body.toWellFormed());
    }
    await run(`/route respond app.test /matrix 200 body='{"m.server":"app.test:443"}'`);
    expect((await visit('/matrix')).headers['content-type']).toBe('application/json');

    await run('/route respond app.test /admin 404', '/route respond app.test /admin/ping 204');
    await run(`/route add app.test /admin/public ${app.address}`);
    const paths = ['/admin', '/ADMIN/x', '/administrator', '/admin/ping', '/admin/public/x', '/admin/Public'];
    expect(await statuses(paths)).toEqual([404, 404, 200, 204, 200, 404]);
    const overridden = await visit('/', { headers: { 'x-original-url': '/admin', 'x-rewrite-url': '/admin' } });
    expect(JSON.stringify(overridden.echo)).not.toContain('/admin');

    await run('/host maintenance app.test on');
    expect(await statuses(['/robots.txt', '/admin'])).toEqual([503, 503]);
    await run('/host maintenance app.test off', '/auth basic app.test ann a-password');
    expect(await statuses(['/robots.txt'])).toEqual([401]);
    await run('/auth except app.test from=lan', '/acl deny app.test 127.0.0.2');
    expect(await statuses(['/robots.txt', '/admin'])).toEqual([200, 404]);
    expect(await statuses(['/robots.txt'], { from: '127.0.0.2' })).toEqual([403]);
    await run('/security reset');
    expect(await statuses(['/admin'])).toEqual([404]);
    await run('/route remove app.test /admin');
    expect(await statuses(['/admin'])).toEqual([200]);
    await bot.run('/undo');
    expect(await statuses(['/admin'])).toEqual([404]);
  });

  test('a path redirects to a path or a URL, and leaves alone what it leads to', { tags: ['full'] }, async () => {
    const { app, run, visit, statuses } = await startSite(bin);
    const sentTo = async (path) => {
      const { status, headers } = await visit(path);
      return `${status} ${headers.location}`;
    };
    await run(
      '/route redirect app.test /.well-known/carddav /remote.php/dav/ code=301',
      '/route redirect app.test /docs https://example.com/?a={env.HOME}',
      '/route redirect app.test / /web',
      `/route add app.test /tv ${app.address} strip=on`,
      '/route redirect app.test /tv /tv/',
    );
    expect(await sentTo('/.well-known/carddav')).toBe('301 /remote.php/dav/');
    expect(await sentTo('/docs/a?b=c')).toBe('302 https://example.com/?a={env.HOME}');
    expect([await sentTo('/'), await sentTo('/tv')]).toEqual(['302 /web', '302 /tv/']);
    expect(await statuses(['/web', '/other', '/tv/', '/.well-known/caldav'])).toEqual([200, 200, 200, 200]);
  });

  test("a path's lists add to the host's, follow the switch, and /acl test agrees", { tags: ['full'] }, async () => {
    const { bot, app, run, statuses } = await startSite(bin);
    await run(
      '/acl deny app.test 127.0.1.9',
      '/acl allow app.test 127.0.1.0/24 path=/admin',
      '/acl deny app.test 127.0.1.2 path=/admin/keys',
      '/acl allow app.test lan path=/admin/keys',
      `/route add app.test /admin/longer ${app.address}`,
    );
    const paths = ['/', '/admin', '/Admin/longer', '/admin/keys/1'];
    for (const [from, expected] of Object.entries({
      '127.0.1.1': [200, 200, 200, 200],
      '127.0.1.2': [200, 200, 200, 403],
      '127.0.1.9': [403, 403, 403, 403],
      '127.0.2.1': [200, 403, 403, 403],
    })) {
      expect(await statuses(paths, { from }), from).toEqual(expected);
      for (const [index, path] of paths.entries())
        expect((await bot.run(`/acl test app.test ${from} path=${path}`)).data.allowed).toBe(expected[index] === 200);
    }
    await run('/acl remove app.test 127.0.1.9');
    for (const line of ['/security set acl off', '/security reset', '/acl remove app.test 127.0.1.0/24 path=/admin']) {
      await run(line);
      expect(await statuses(['/admin'], { from: '127.0.2.1' }), line).toEqual([200]);
      await run('/undo');
      expect(await statuses(['/admin'], { from: '127.0.2.1' }), line).toEqual([403]);
    }
  });

  test.each(['basic', 'forward'])('what skips a %s login brings no identity', { tags: ['full'] }, async (kind) => {
    const { run, visit, statuses } = await startSite(bin);
    const service = await startApp('login', {
      handler: ({ headers }, response) =>
        response.writeHead(headers.cookie ? 200 : 401, { 'remote-user': 'ann' }).end(),
    });
    const forward = `/auth forward app.test http://${service.address}/verify headers=X-Tenant`;
    await run(
      kind === 'basic' ? '/auth basic app.test ann a-password' : forward,
      '/auth except app.test path=/api',
      '/auth except app.test method=options',
      '/auth except app.test from=127.0.1.0/24',
      '/auth except app.test path=/hook method=POST from=127.0.2.1',
    );
    const names = ['Remote-User', 'remote_user', 'X-Authentik-Meta-App', 'X-HTTP-Method-Override', 'X-Original-URL'];
    const forged = [...names, ...(kind === 'forward' ? ['X-Tenant', 'X_Tenant'] : [])].map((name) => [name, 'forged']);
    const headers = { ...Object.fromEntries(forged), authorization: 'Bearer own', 'x-forwarded-for': '127.0.1.1' };
    for (const [path, more] of [
      ['/api/v1', {}],
      ['/page', { method: 'OPTIONS' }],
      ['/page', { from: '127.0.1.1' }],
      ['/hook', { method: 'POST', from: '127.0.2.1' }],
    ]) {
      const { echo } = await visit(path, { headers, ...more });
      expect(echo.headers.authorization).toBe('Bearer own');
      expect(JSON.stringify(echo.headers)).not.toContain('forged');
    }
    expect(await statuses(['/page', '/apiary', '/API'], { headers })).toEqual([401, 401, 401]);
    expect(await statuses(['/hook'], { method: 'POST' })).toEqual([401]);
    expect(await statuses(['/hook'], { from: '127.0.2.1' })).toEqual([401]);
    const loggedIn = await visit('/page', { auth: 'ann:a-password', headers: { cookie: 'session' } });
    expect(loggedIn.echo.headers['remote-user']).toBe(kind === 'forward' ? 'ann' : undefined);

    await run('/acl deny app.test 127.0.1.9', '/acl deny app.test 127.0.1.8 path=/api');
    for (const from of ['127.0.1.9', '127.0.1.8']) expect(await statuses(['/api'], { from })).toEqual([403]);
    await run('/auth require app.test path=/api');
    expect(await statuses(['/api/v1'])).toEqual([401]);
  });
});

test.runIf(ownCaddy)('the WAF and trusted proxies apply to what skips a login', { tags: ['full'] }, async () => {
  const { run, statuses } = await startSite(ownCaddy.bin);
  await run('/auth basic app.test ann a-password', '/auth except app.test from=lan', '/waf set app.test block');
  expect(await statuses(['/', `/?id=${encodeURIComponent("1' or '1'='1")}`])).toEqual([200, 403]);
  await run('/settings set trusted_proxies 127.0.0.1');
  expect(await statuses(['/'], { headers: { 'x-forwarded-for': '10.0.0.5, 203.0.113.9' } })).toEqual([401]);
  expect(await statuses(['/'], { headers: { 'x-forwarded-for': '10.0.0.5' } })).toEqual([200]);
});

const oldCaddy = caddies.find(({ name }) => name === "Debian's Caddy");

test.runIf(ownCaddy && oldCaddy)(
  'no range skips a login on a Caddy that ignores the trusted proxies',
  { tags: ['full'] },
  async () => {
    const { bot, run, statuses } = await startSite(ownCaddy.bin);
    await run(
      '/auth basic app.test ann a-password',
      '/auth except app.test from=lan',
      '/auth except app.test path=/api',
    );
    await run('/settings set trusted_proxies 127.0.0.2');
    const through = (client) =>
      statuses(['/page', '/api'], { from: '127.0.0.2', headers: { 'x-forwarded-for': client } });
    expect(await through('192.168.1.5')).toEqual([200, 200]);
    bot.env.CADDY_BIN = oldCaddy.bin;
    await bot.restart();
    for (const client of ['203.0.113.7', '192.168.1.5'])
      await eventually(async () => expect(await through(client)).toEqual([401, 200]));
  },
);
