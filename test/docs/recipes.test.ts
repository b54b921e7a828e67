import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ownCaddy } from '../support/binaries.ts';
import { ROOT } from '../support/checkout.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { startApp } from '../support/servers.ts';

const PAGE = readFileSync(join(ROOT, 'docs/recipes.md'), 'utf8');

test.skipIf(!ownCaddy)(
  'every command of the recipes runs, and does what the page says',
  { tags: ['full'] },
  async () => {
    const login = ({ headers }, response) =>
      response.writeHead(headers.cookie ? 200 : 401, { 'Remote-User': 'ann' }).end();
    const [app, authelia] = [await startApp(), await startApp('authelia', { handler: login })];
    const bot = await startGatehouse();
    const commands = PAGE.match(/^\/.+/gm);
    expect(commands.length).toBeGreaterThan(10);
    // Private names get their certificates from Caddy's own CA.
    for (const command of commands)
      await bot.run(
        command
          .replaceAll('example.com', 'home.lan')
          .replace(/10\.0\.0\.\d+:(\d+)/, (_address, port) => (port === '9091' ? authelia : app).address),
      );

    for (const name of ['home', 'tv', 'cloud', 'vault', 'app']) await bot.serves(`https://${name}.home.lan/`, 'app');
    const { status, headers } = await bot.visit('https://cloud.home.lan/.well-known/caldav');
    expect([status, headers.location]).toEqual([301, '/remote.php/dav/']);

    const tunnelled = { headers: { 'x-forwarded-proto': 'https', 'x-forwarded-for': '10.0.0.9, 203.0.113.7' } };
    expect((await bot.visit('http://app.home.lan/', tunnelled)).echo.headers['x-real-ip']).toBe('203.0.113.7');
    expect((await bot.visit('http://vault.home.lan/admin', tunnelled)).status).toBe(403);
    await bot.serves('https://vault.home.lan/admin', 'app');

    await bot.serves('https://wiki.home.lan/api/x', 'app');
    expect((await bot.visit('https://wiki.home.lan/')).status).toBe(401);
    const { echo } = await bot.visit('https://wiki.home.lan/', { headers: { cookie: 'session=1' } });
    expect(echo.headers['remote-user']).toBe('ann');
  },
);
