import { once } from 'node:events';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { describeEachCaddy, ownCaddy } from '../support/binaries.ts';
import { makeCertificate } from '../support/certificates.ts';
import { eventually, startApp } from '../support/servers.ts';
import { shareGatehouse } from '../support/shared-gatehouse.ts';

async function answers(bot, url, times, options) {
  const names = [];
  for (let n = 0; n < times; n++) names.push((await bot.visit(url, options)).app);
  return names.sort().join('');
}

async function openSocket(bot, host) {
  const socket = new WebSocket(`ws://127.0.0.1:${bot.ports.http}/`, { headers: { host } });
  await once(socket, 'open');
  return async (text) => {
    socket.send(text);
    const [reply] = await Promise.race([once(socket, 'message'), once(socket, 'close')]);
    return String(reply);
  };
}

describeEachCaddy('on $name', ({ bin }) => {
  const sharedBot = shareGatehouse({ caddy: bin });

  test('hosts match exactly, then by wildcard, and the rest get 404 or 503', async () => {
    const [bot, a, b] = await Promise.all([sharedBot(), startApp('a'), startApp('b')]);
    await bot.run(`/host add *.apps.lan ${a.address}`);
    await bot.run(`/host add exact.apps.lan ${b.address}`);
    await bot.run(`/host add plain.apps.lan ${b.address} tls=off`);
    await bot.serves('https://any.apps.lan/', 'a');
    await bot.serves('https://exact.apps.lan/', 'b');
    expect((await bot.visit('http://plain.apps.lan/')).app).toBe('b');
    expect((await bot.visit('https://plain.apps.lan/')).status).toBe(404);
    expect((await bot.visit('http://unknown.lan/')).status).toBe(404);

    expect((await bot.visit('http://exact.apps.lan/')).status).toBe(308);

    await bot.run('/host disable plain.apps.lan');
    expect((await bot.visit('http://plain.apps.lan/')).status).toBe(503);
    await bot.run('/host enable plain.apps.lan');
    expect((await bot.visit('http://plain.apps.lan/')).app).toBe('b');
    await bot.run(`/target remove plain.apps.lan ${b.address}`);
    expect((await bot.visit('http://plain.apps.lan/')).status).toBe(503);
    expect((await bot.run('/status')).text).toContain('Down: plain.apps.lan');
  });

  test('each policy spreads requests in its own way', async () => {
    const [bot, a, b] = await Promise.all([sharedBot(), startApp('a'), startApp('b')]);
    await bot.run(`/group add web ${a.address}`);
    await bot.run(`/target add web ${b.address} weight=3`);
    await bot.run('/host add web.lan web tls=off');
    const url = 'http://web.lan/';
    expect(await answers(bot, url, 8)).toBe('aabbbbbb');
    expect((await bot.try('/group set web policy=first')).text).toContain('Weights work only with the round_robin');
    await bot.run(`/target set web ${b.address} 1`);
    expect(await answers(bot, url, 4)).toBe('aabb');

    await bot.run('/group set web policy=random');
    expect(await answers(bot, url, 40)).toMatch(/^a+b+$/);
    await bot.run('/group set web policy=ip_hash');
    expect(await answers(bot, url, 8)).toMatch(/^(a{8}|b{8})$/);

    await bot.run('/group set web policy=least_conn');
    const held = new Promise((resolve) => {
      for (const [app, other] of [
        [a, 'b'],
        [b, 'a'],
      ])
        app.handler = (request, response) => request.url === '/hold' && resolve({ response, other });
    });
    const slow = bot.visit(`${url}hold`);
    const { response, other } = await held;
    expect(await answers(bot, url, 6)).toBe(other.repeat(6));
    response.end();
    await slow;

    await bot.run('/group set web policy=first');
    expect(await answers(bot, url, 4)).toBe('aaaa');
    await bot.run(`/target disable web ${a.address}`);
    expect(await answers(bot, url, 4)).toBe('bbbb');
    await bot.run(`/target enable web ${a.address}`);
    await a.stop();
    expect(await answers(bot, url, 4)).toBe('bbbb');
  });

  test('HTTPS targets are verified unless told otherwise, and get the Host that was asked for', async () => {
    const [bot, app] = await Promise.all([sharedBot(), startApp('secure', { tls: makeCertificate(['other.test']) })]);
    await bot.run(`/host add nas.lan ${app.address} tls=off`);
    expect((await bot.visit('http://nas.lan/')).status).toBe(502);
    await eventually(async () => expect((await bot.run('/health')).text).toContain('certificate not trusted'));

    await bot.run('/group set nas.lan verify_tls=off');
    expect((await bot.visit('http://nas.lan/')).echo.headers.host).toBe('nas.lan');
    await bot.run('/group set nas.lan preserve_host=off');
    expect((await bot.visit('http://nas.lan/')).echo.headers.host).toBe(`127.0.0.1:${app.port}`);
    await eventually(async () => expect((await bot.run('/health')).text).toContain('1 healthy'));
    expect((await bot.try('/target add nas.lan 127.0.0.1:9')).text).toContain('mix HTTP and HTTPS');
  });

  test('a request that every target drops does not take the group offline', async () => {
    const handler = (request) => request.url === '/drop' && request.socket.destroy();
    const [bot, a, b] = await Promise.all([sharedBot(), startApp('a', { handler }), startApp('b', { handler })]);
    await bot.run(`/host add web.lan ${a.address} tls=off`);
    await bot.run(`/target add web.lan ${b.address}`);
    expect((await bot.visit('http://web.lan/drop')).status).toBe(502);
    expect((await bot.visit('http://web.lan/')).status).toBe(200);
    expect((await bot.try('/undo')).outcome).toBe('pending');
  });

  test('WebSockets pass through', async () => {
    const [bot, app] = await Promise.all([sharedBot(), startApp()]);
    await bot.run(`/host add ws.lan ${app.address} tls=off`);
    expect(await (await openSocket(bot, 'ws.lan'))('hello')).toBe('app: hello');
  });
});

const sharedBot = shareGatehouse();

test.skipIf(!ownCaddy)('an open WebSocket survives an unrelated change', async () => {
  const [bot, app] = await Promise.all([sharedBot(), startApp()]);
  await bot.run(`/host add ws.lan ${app.address} tls=off`);
  const exchange = await openSocket(bot, 'ws.lan');
  await bot.run(`/host add other.lan ${app.address} tls=off`);
  await bot.serves('http://other.lan/', 'app');
  expect(await exchange('still here')).toBe('app: still here');
});

test('an edit changes only what it names, and a group in use stays', async () => {
  const [bot, a, b] = await Promise.all([sharedBot(), startApp('a'), startApp('b')]);
  await bot.run(`/Host  Add  HTTPS://Bücher.LAN./  “${a.address}/”  TLS=Off`);
  await bot.run('/group set bücher.lan path=/up interval=90s');
  await bot.run(`/host set bücher.lan upstream=${b.address}`);
  expect((await bot.visit('http://xn--bcher-kva.lan/')).app).toBe('b');
  expect((await bot.run('/group show bücher.lan')).data).toMatchObject({ path: '/up', interval: '90s' });

  await bot.run('/host add second.lan bücher.lan tls=off');
  expect((await bot.try('/group remove bücher.lan')).text).toContain('used by second.lan, xn--bcher-kva.lan');
  await bot.run('/host remove bücher.lan');
  expect((await bot.visit('http://second.lan/')).app).toBe('b');
});

test("no route may lead to Caddy's listeners or Gatehouse's API, however it is spelt", async () => {
  const bot = await sharedBot();
  const spellings = [
    '127.0.0.1',
    'localhost',
    'LOCALHOST.',
    'a.localhost',
    '2130706433',
    '0x7f.1',
    '0.0.0.0',
    '[::ffff:127.0.0.1]',
  ];
  for (const port of Object.values(bot.ports)) {
    for (const host of spellings)
      expect((await bot.try(`/host add loop.lan ${host}:${port}`)).text).toContain('no route may lead there');
  }
  expect((await bot.run('/group list')).data.groups).toEqual([]);
});
