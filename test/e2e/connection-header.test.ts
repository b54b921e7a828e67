import { once } from 'node:events';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { describeEachCaddy } from '../support/binaries.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { startApp } from '../support/servers.ts';

const IDENTITY = { 'remote-user': 'ann', 'remote-groups': 'guests', 'x-tenant': 'north' };

describeEachCaddy("a visitor's Connection header on $name", (caddy) => {
  test('keeps no header that Gatehouse sets from the app', { tags: ['full'] }, async () => {
    const [bot, app, login] = await Promise.all([
      startGatehouse({ caddy: caddy.bin }),
      startApp(),
      startApp('login', { handler: (_, response) => response.writeHead(200, IDENTITY).end() }),
    ]);
    await bot.run(`/host add app.test ${app.address} tls=off`);
    await bot.run('/host set app.test request_header="X-Site: shop"');
    await bot.run(`/auth forward app.test http://${login.address}/check headers=X-Tenant`);
    const forwarded = { 'x-forwarded-for': '127.0.0.1', 'x-forwarded-host': 'app.test', 'x-forwarded-proto': 'http' };
    const expected = { ...IDENTITY, ...forwarded, 'x-site': 'shop' };
    const names = [...Object.keys(expected), 'x-forwarded-uri', 'x-hop'];

    for (const connection of [
      'Remote-Groups, X-Hop',
      names.join(),
      names.map((name) => name.toUpperCase()),
      'close ,\tRemote-Remote-UserUser, x-hop',
    ]) {
      const { echo } = await bot.visit('http://app.test/page', { headers: { connection, 'x-hop': 'mine' } });
      expect(echo.headers, String(connection)).toMatchObject(expected);
      expect(echo.headers).not.toHaveProperty('x-hop');
      const asked = login.requests.findLast(
        ({ url, headers }) => url.startsWith('/check') && headers['user-agent'] !== 'Gatehouse health check',
      );
      expect(asked.headers).toMatchObject({ ...forwarded, 'x-forwarded-uri': '/page' });
    }

    const socket = new WebSocket(`ws://127.0.0.1:${bot.ports.http}`, {
      headers: { host: 'app.test' },
      finishRequest: (request) => request.setHeader('connection', 'Remote-Groups, Upgrade').end(),
    });
    await once(socket, 'open');
    socket.send('hello');
    expect(String(await once(socket, 'message'))).toMatch(/^app: hello/);
    socket.terminate();
  });
});
