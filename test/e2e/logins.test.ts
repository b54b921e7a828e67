import { once } from 'node:events';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { describeEachCaddy } from '../support/binaries.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { filesContaining } from '../support/leaks.ts';
import { startApp } from '../support/servers.ts';

describeEachCaddy('on $name', ({ bin }) => {
  test('a password lets its user in, is kept nowhere, and outlasts a reset', async () => {
    const [bot, app] = await Promise.all([startGatehouse({ caddy: bin, channels: ['telegram'] }), startApp()]);
    const password = 'tr0ub4dor{env.HOME}:é';
    const status = async (auth = undefined) => (await bot.visit('http://app.test/x', { auth })).status;
    await bot.run(`/host add app.test ${app.address} tls=off`);
    const admin = bot.admin('telegram');
    expect((await admin.say(`/auth basic app.test ann ${password}`)).text).toContain('ann can log in');
    const replies = [
      await bot.run(`/auth basic app.test bob ${password}2`),
      await bot.try(`/auth basic ap.test bob ${password}`),
      await bot.try(`/auth basic app.test bob ${password.repeat(5)}`),
    ];
    expect((await bot.visit('http://app.test')).headers['www-authenticate']).toMatch(/^Basic/);
    expect([await status(), await status(`bob:${password}`)]).toEqual([401, 401]);
    expect([await status(`ann:${password}`), await status(`bob:${password}2`)]).toEqual([200, 200]);

    await bot.run('/security reset');
    await bot.run('/auth basic app.test bob another');
    expect([await status(), await status(`bob:${password}2`), await status('bob:another')]).toEqual([401, 401, 200]);

    // Caddy logs a request that fails, headers and all.
    await app.stop();
    expect(await status(`ann:${password}`)).toBe(502);
    await app.start();
    for (const line of ['/audit', '/history', '/host show app.test', '/logs']) replies.push(await bot.run(line));
    const said = JSON.stringify([replies, admin.messages, bot.output()]);
    for (const secret of ['tr0ub4dor', Buffer.from(`ann:${password}`).toString('base64'), '$2b$10$']) {
      expect(said).not.toContain(secret);
      expect(filesContaining(bot.directory, secret)).toEqual([]);
    }

    await bot.run('/auth off app.test user=bob');
    expect((await bot.run('/auth off app.test user=ann')).text).toContain('nobody gets in');
    expect([await status(), await status(`ann:${password}`)]).toEqual([401, 401]);
    await bot.run('/auth off app.test');
    expect(await status()).toBe(200);
  });

  test('a login service decides each request, and it alone says who the visitor is', async () => {
    const sessions = {
      ann: { 'remote-user': 'ann', 'remote-name': '{env.HOME}', 'x-tenant': 'blue' },
      anonymous: {},
    };
    const [bot, app, service] = await Promise.all([
      startGatehouse({ caddy: bin }),
      startApp('app', { handler: (request, response) => request.method === 'POST' && request.pipe(response) }),
      startApp('login', {
        handler({ headers, url }, response) {
          if (url.endsWith('/callback')) return false;
          const identity = sessions[headers.cookie];
          return response.writeHead(identity ? 200 : 302, identity ?? { location: 'https://login.test/' }).end();
        },
      }),
    ]);
    await bot.run(`/host add app.test ${app.address} tls=off`);
    await bot.run(`/auth forward app.test http://${service.address}/verify headers=x-tenant,authorization`);
    const claimed = ['Remote-User', 'Remote_User', 'remote-groups', 'X-Authentik_Username', 'X-Authentik-Meta-App'];
    const forged = Object.fromEntries([...claimed, 'X-Tenant', 'X_Tenant'].map((name) => [name, 'forged']));
    const visit = (cookie, headers = {}, more = {}) =>
      bot.visit('http://app.test/page?rd=1', { headers: { ...forged, ...headers, cookie }, ...more });

    const stranger = await visit('none', {
      'x-forwarded-uri': '/public',
      'x-forwarded-host': 'public.test',
      'x-original-url': 'http://public.test/',
      authorization: 'Bearer mine',
    });
    expect([stranger.status, stranger.headers.location, app.requests.filter(({ url }) => url !== '/')]).toEqual([
      302,
      'https://login.test/',
      [],
    ]);
    // Health checks reach the service too.
    const aboutVisitors = () =>
      service.requests.filter(({ headers }) => headers['user-agent'] !== 'Gatehouse health check');
    const [asked] = aboutVisitors();
    expect(asked.url).toMatch(/^\/verify\??$/);
    expect(asked.headers).toMatchObject({
      'x-forwarded-uri': '/page?rd=1',
      'x-forwarded-host': 'app.test',
      'x-forwarded-method': 'GET',
      authorization: 'Bearer mine',
    });
    expect(JSON.stringify(asked.headers)).not.toContain('public');

    const identityOf = ({ echo }) =>
      Object.fromEntries(Object.entries(echo.headers).filter(([name]) => /remote|auth|tenant|-user|-email/.test(name)));
    expect(identityOf(await visit('ann', { authorization: 'Bearer mine' }))).toEqual(sessions.ann);
    expect(identityOf(await visit('anonymous'))).toEqual({});

    const body = 'x'.repeat(100_000);
    expect((await visit('ann', {}, { method: 'POST', body })).text).toBe(body);
    expect(aboutVisitors().at(-1)).toMatchObject({ method: 'GET', headers: { 'x-forwarded-method': 'POST' } });

    const socket = new WebSocket(`ws://127.0.0.1:${bot.ports.http}`, { headers: { host: 'app.test', cookie: 'ann' } });
    await once(socket, 'open');
    socket.send('hello');
    expect(String(await once(socket, 'message'))).toMatch(/^app: hello/);
    socket.terminate();

    await bot.run(`/auth forward app.test http://${service.address}/outpost.goauthentik.io/auth/caddy`);
    expect((await bot.visit('http://app.test/outpost.goauthentik.io/callback')).app).toBe('login');
    expect((await bot.visit('http://app.test/page')).status).toBe(302);
    await service.stop();
    expect((await visit('ann')).status).toBe(502);
    expect((await bot.try(`/auth forward app.test http://127.0.0.1:${bot.ports.api}/`)).text).toContain('own API');
  });
});
