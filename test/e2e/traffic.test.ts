import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SAMPLING } from '../../adapters/caddy/sampling.ts';
import { describeEachCaddy } from '../support/binaries.ts';
import { startCaddy } from '../support/caddy.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

/** It answers `/status/500` with that status, and anything else with 200. */
const startObedientApp = () =>
  startApp('app', {
    handler(request, response) {
      const status = /^\/status\/(\d+)/.exec(request.url)?.[1];
      return status !== undefined && response.writeHead(Number(status)).end();
    },
  });

async function visitTimes(bot, times, url, options = {}) {
  for (let n = 0; n < times; n++) await bot.visit(url, options);
}

/** Sends them all at once down one connection, which is as fast as Caddy can answer. */
async function flood(bot, host, path, times) {
  const request = `GET ${path} HTTP/1.1\r\nHost: ${host}\r\n`;
  const socket = connect(bot.ports.http, '127.0.0.1').resume();
  socket.write(`${`${request}\r\n`.repeat(times - 1)}${request}Connection: close\r\n\r\n`);
  await once(socket, 'close');
}

/** Caddy logs a request just after answering it. */
const expectTraffic = (bot, args, expected) =>
  eventually(async () => expect((await bot.run(`/traffic ${args}`)).data).toMatchObject(expected));

describeEachCaddy('with $name', ({ bin }) => {
  test('an app that passes its check and fails its visitors raises one alert, with the share', {
    tags: ['full'],
    timeout: 180_000,
  }, async () => {
    const [bot, app] = await Promise.all([startGatehouse({ channels: ['telegram'], caddy: bin }), startObedientApp()]);
    const admin = bot.admin('telegram');
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await visitTimes(bot, 10, 'http://app.lan/');
    await visitTimes(bot, 30, 'http://app.lan/status/500?token=hush');
    await eventually(async () =>
      expect((await bot.run('/logs')).text).toMatch(
        /app.lan\/status\/500 · GET got 500\nthe app's own answer.*30 times/,
      ),
    );
    await eventually(
      () => expect(admin.messages.at(-1).text).toMatch(/app.lan is failing requests[\s\S]*75% of requests/),
      60_000,
    );
    expect((await admin.press(admin.messages.at(-1), 'Traffic')).text).toContain('40 requests');

    await bot.restart('SIGKILL');
    expect((await bot.run('/status')).text).toMatch(/needs attention\nVisitors get errors\napp.lan: 75%/);
    expect((await bot.run('/host show app.lan')).text).toMatch(/app.lan is degraded[\s\S]*75% of requests/);
    expect((await bot.run('/health')).message.status).toBe('error');
    await visitTimes(bot, 25, 'http://app.lan/');
    await waitForMessage(admin, /app.lan recovered/);
    await eventually(async () => expect((await bot.run('/status')).message.title).toBe('All is well'));
    expect(admin.messages.filter(({ text }) => /failing requests|failed requests/.test(text))).toHaveLength(1);
  });

  test('a flood is counted from a sample of its requests, which leaves out none of the errors beside it', async () => {
    const [bot, app] = await Promise.all([startGatehouse({ caddy: bin }), startObedientApp()]);
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await bot.run('/route respond app.lan /ping 200');
    const started = Date.now();
    await Promise.all([flood(bot, 'app.lan', '/ping', 10_000), visitTimes(bot, 30, 'http://app.lan/status/500')]);
    // Each second may end with a few requests that no line stands for.
    const unlogged = SAMPLING.thereafter * Math.ceil((Date.now() - started) / 1000 + 1);
    await eventually(async () => {
      const { requests, errors } = (await bot.run('/traffic app.lan')).data;
      expect(errors).toBe(30);
      expect(Math.abs(requests - 10_030)).toBeLessThanOrEqual(2 * unlogged);
    });
  });

  test('counts each request once for its host, through reloads and restarts, and keeps nothing of the visitor', {
    tags: ['full'],
  }, async () => {
    const caddy = await startCaddy(bin);
    const [bot, app, other] = await Promise.all([startGatehouse({ env: caddy.env }), startObedientApp(), startApp()]);
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await bot.run('/host set app.lan aliases=www.app.lan');
    await bot.run(`/host add *.users.lan ${other.address} tls=off`);
    const visitor = { from: '127.0.0.77', headers: { host: 'WWW.App.lan:80', cookie: 'hush', 'x-key': 'hush' } };
    await visitTimes(bot, 2, 'http://app.lan/status/404?token=hush', visitor);
    await bot.visit('http://app.lan/status/502');
    for (const name of ['ann.users.lan', 'invented.lan']) await bot.visit(`http://${name}/`);
    await expectTraffic(bot, 'www.app.lan', { host: 'app.lan', requests: 3, errors: 1, client_errors: 2 });

    await bot.run('/host maintenance app.lan on');
    await visitTimes(bot, 2, 'http://app.lan/');
    await bot.run('/host maintenance app.lan off');
    await expectTraffic(bot, 'app.lan', { requests: 5, errors: 1 });
    await other.stop();
    // Caddy is asked to try it first, and those requests are nobody's traffic.
    await eventually(async () => expect((await bot.run('/host show *.users.lan')).data.condition).toBe('down'));
    await bot.stop('SIGKILL');
    await bot.visit('http://bob.users.lan/', { from: visitor.from, path: 'http://bob:hush@bob.users.lan/?token=hush' });
    await bot.start();
    await expectTraffic(bot, 'period=1h', {
      requests: 7,
      unknown_names: 1,
      hosts: [
        { host: 'app.lan', requests: 5, errors: 1, latency_ms: { p95: expect.any(Number) } },
        { host: '*.users.lan', requests: 2, errors: 1 },
      ],
    });
    expect((await bot.run('/logs')).data.errors).toMatchObject([
      { request: { host: 'bob.users.lan', status: 502 }, reason: 'connection refused', times: 1 },
      { request: { host: 'app.lan', status: 502 }, reason: "the app's own answer", times: 1 },
    ]);
    const log = () => readFileSync(join(caddy.env.CADDY_LOG_DIR, 'requests.log'), 'utf8');
    expect(log()).not.toMatch(/hush|127\.0\.0\.77/);

    await bot.run('/settings set traffic.count off');
    const before = log();
    await bot.visit('http://bob.users.lan/off');
    await eventually(async () => expect((await bot.run('/logs')).text).toContain('bob.users.lan/off · GET got 502'));
    expect(log()).toBe(before);
    await expectTraffic(bot, '', { requests: 7, counting: false });
    expect((await bot.run('/status')).text).toContain('Traffic is not counted');
  });

  test("a visitor's broken upload is no error of the host", {
    tags: ['full'],
  }, async () => {
    const uploads = [];
    const app = await startApp('app', { handler: ({ method }) => method === 'POST' && uploads.push(method) });
    const bot = await startGatehouse({ caddy: bin });
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    const upload = (rest) => {
      const socket = connect(bot.ports.http, '127.0.0.1').on('error', () => undefined);
      socket.write(`POST / HTTP/1.1\r\nHost: app.lan\r\n${rest}`);
      return socket.resume();
    };
    for (const [index, hangUp] of ['destroy', 'resetAndDestroy'].entries()) {
      const socket = upload(`Content-Length: 99999\r\n\r\n${'x'.repeat(9999)}`);
      await eventually(() => expect(uploads).toHaveLength(index + 1));
      socket[hangUp]();
    }
    await once(upload('Transfer-Encoding: chunked\r\n\r\nzz\r\n'), 'close');
    await expectTraffic(bot, 'app.lan', { requests: 3, errors: 0, client_errors: 3 });
    expect((await bot.run('/logs')).data.errors).toEqual([]);
  });
});

test('without a shared log, /traffic says what it needs', { tags: ['full'] }, async () => {
  const bot = await startGatehouse({ env: { CADDY_ADMIN_URL: (await startCaddy()).env.CADDY_ADMIN_URL } });
  expect(await bot.try('/traffic')).toMatchObject({
    outcome: 'unavailable',
    text: expect.stringContaining('CADDY_LOG_DIR'),
  });
});
