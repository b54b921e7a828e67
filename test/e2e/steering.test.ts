import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { describeEachCaddy, ownCaddy } from '../support/binaries.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

const answer503 = (_request, response) => response.writeHead(503).end();
const hang = () => {};

describeEachCaddy('with $name', ({ bin }) => {
  async function begin(names = ['good', 'bad']) {
    const bot = await startGatehouse({ channels: ['telegram'], caddy: bin });
    const apps = {};
    for (const name of names) apps[name] = await startApp(name);
    const [first, ...others] = Object.values(apps);
    await bot.run(`/host add app.lan ${first.address} tls=off`);
    for (const { address } of others) await bot.run(`/target add app.lan ${address}`);
    const health = async ({ address }) =>
      (await bot.run('/health app.lan')).data.targets.find((target) => target.address === address);
    return {
      ...{ bot, ...apps },
      until: (app, fields) => eventually(async () => expect(await health(app)).toMatchObject(fields), 40_000),
      /** Who answered twelve requests, or with what status they failed. */
      async answers(url = 'http://app.lan/', options = {}) {
        const seen = new Set();
        for (let sent = 0; sent < 12; sent++) {
          const { app, status } = await bot.visit(url, options);
          seen.add(app ?? status);
        }
        return [...seen].sort();
      },
    };
  }

  describe('steering', { tags: ['full'], timeout: 90_000 }, () => {
    test.each([
      ['answers 503', answer503],
      ['hangs', hang],
    ])('with default checks, a target that %s gets no requests until it recovers', async (_, handler) => {
      const { bot, bad, until, answers } = await begin();
      bad.handler = handler;
      await bot.run('/check app.lan');
      await waitForMessage(bot.admin('telegram'), /app.lan is degraded/);
      await eventually(async () =>
        expect(await answers(undefined, { signal: AbortSignal.timeout(5000) })).toEqual(['good']),
      );
      await until(bad, { status: 'unhealthy', in_rotation: false });
      for (const command of ['/health', '/host show app.lan', '/group show app.lan'])
        expect((await bot.run(command)).text).toContain(`${bad.address} unhealthy, out of rotation`);
      bad.handler = undefined;
      await until(bad, { status: 'healthy', in_rotation: true });
      expect(await answers()).toEqual(['bad', 'good']);
    });

    test('a silence does not stop it, another group keeps the address, and the last target stays', async () => {
      const { bot, good, bad, until, answers } = await begin();
      await bot.run(`/host add other.lan ${good.address} tls=off`);
      await bot.run(`/target add other.lan ${bad.address}`);
      await bot.run('/silence add all 1h');
      bad.handler = (request, response) =>
        request.headers.host === 'app.lan' && request.url === '/' && answer503(request, response);
      await bot.run('/check all');
      await until(bad, { in_rotation: false });
      expect(await answers('http://app.lan/page')).toEqual(['good']);
      expect(await answers('http://other.lan/page')).toEqual(['bad', 'good']);
      await bot.run(`/target disable app.lan ${good.address}`);
      await bot.serves('http://app.lan/page', 'bad');
      await until(bad, { status: 'unhealthy', in_rotation: true });
    });

    test.each([[['good', 'bad']], [['good', 'fine', 'bad']]])(
      'of %j, the one that is out is the last resort while the bot is dead, and a restart tells of no drift',
      async (names) => {
        const { bot, good, fine, bad, until, answers } = await begin(names);
        const others = [good, fine].filter(Boolean);
        await bot.run('/host set app.lan max_body=1MB');
        bad.handler = (request, response) => request.url === '/' && answer503(request, response);
        await bot.run('/check app.lan');
        await until(bad, { in_rotation: false });
        await waitForMessage(bot.admin('telegram'), /app.lan is degraded/);
        await bot.restart('SIGKILL');
        expect(await answers('http://app.lan/page')).toEqual(names.slice(0, -1).sort());
        expect((await bot.run('/edge status')).data).toMatchObject({ condition: 'live', loads: 0 });

        await bot.stop('SIGKILL');
        bad.handler = (request, response) => request.method === 'POST' && request.pipe(response);
        for (const app of others) await app.stop();
        expect(await answers()).toEqual(['bad']);
        // Caddy 2.6 discards a request's body at the first failed connection.
        if (bin === ownCaddy?.bin)
          expect((await bot.visit('http://app.lan/', { method: 'POST', body: 'order' })).text).toBe('order');
        await bad.stop();
        expect(await answers()).toEqual([502]);

        for (const app of [...others, bad]) await app.start();
        await bot.start();
        await until(bad, { status: 'healthy', in_rotation: true });
        await waitForMessage(bot.admin('telegram'), /app.lan recovered/);
        const told = bot.admin('telegram').messages.map(({ text }) => text);
        expect(told.filter((text) => !/app.lan (had an outage|is degraded|recovered)/.test(text))).toEqual([]);
      },
    );

    test('a steered route keeps its weights, body limit and WebSockets, also through a swap', async () => {
      const { bot, good, bad, until } = await begin();
      const [heavy, fresh] = [await startApp('heavy'), await startApp('fresh')];
      await bot.run(`/target add app.lan ${heavy.address} weight=3`);
      await bot.run('/route add app.lan /api app.lan strip=on');
      await bot.run('/host set app.lan max_body=1KB');
      bad.handler = (request, response) => request.url === '/' && answer503(request, response);
      await bot.run('/check app.lan');
      await until(bad, { in_rotation: false });
      await bot.run(`/target swap app.lan ${good.address} ${fresh.address}`);

      const post = (size) =>
        bot.visit('http://app.lan/api/x', {
          method: 'POST',
          body: 'x'.repeat(size),
          headers: { 'transfer-encoding': 'chunked' },
        });
      const served = [];
      for (let sent = 0; sent < 4; sent++) served.push((await post(10)).app);
      expect(served.sort()).toEqual(['fresh', 'heavy', 'heavy', 'heavy']);
      if (bin === ownCaddy?.bin) expect((await post(5000)).status).toBe(413);

      await bot.stop('SIGKILL');
      for (const app of [heavy, fresh]) await app.stop();
      expect((await bot.visit('http://app.lan/api/x')).echo).toMatchObject({ name: 'bad', url: '/x' });
      const socket = new WebSocket(`ws://127.0.0.1:${bot.ports.http}/api/ws`, { headers: { host: 'app.lan' } });
      await once(socket, 'open');
      socket.send('hi');
      expect(String((await once(socket, 'message'))[0])).toBe('bad: hi');
    });

    test('a target that hangs from the start does not cost the others their keep-alive', async () => {
      const { bot, until } = await begin(['good']);
      const stuck = await startApp('stuck', { handler: hang });
      await bot.run('/group set app.lan timeout=2s');
      await bot.run(`/target add app.lan ${stuck.address}`);
      await until(stuck, { in_rotation: false });
      const { echo } = await bot.visit('http://app.lan/');
      expect([echo.name, echo.headers.connection]).toEqual(['good', undefined]);
    });

    test('a request that reached a target is not repeated on the last resort', async () => {
      const { bot, good, bad, until } = await begin();
      bad.handler = answer503;
      await bot.run('/check app.lan');
      await until(bad, { in_rotation: false });
      good.handler = (request) => request.url === '/pay' && request.socket.destroy();
      for (const method of ['POST', 'GET', 'POST'])
        expect((await bot.visit('http://app.lan/pay', { method })).status).toBe(502);
      expect((await bot.visit('http://app.lan/')).app).toBe('good');
      expect(bad.requests.map(({ url }) => url)).not.toContain('/pay');
      const cause =
        bin === ownCaddy?.bin
          ? /pay · \w+ got 502\nconnection closed/
          : /pay · \w+ got 502\n(connection closed|request failed ·)/;
      await eventually(async () => expect((await bot.run('/logs app.lan')).text).toMatch(cause));
    });

    test('a target that only Caddy saw fail comes back', async () => {
      const { bot, bad, until, answers } = await begin();
      await bot.run('/group set app.lan probe=off');
      await bad.stop();
      const visitors = setInterval(() => bot.visit('http://app.lan/').catch(() => {}), 200);
      await until(bad, { status: 'unhealthy', in_rotation: false }).finally(() => clearInterval(visitors));
      await bad.start();
      expect(await answers()).toEqual(['good']);
      await until(bad, { in_rotation: true });
      expect(await answers()).toEqual(['bad', 'good']);
    });

    test("a check that Caddy runs does not take a group's last target either", async () => {
      const { bot, good, bad, answers } = await begin();
      for (const app of [good, bad])
        app.handler = (request, response) => request.url === '/typo' && response.writeHead(404).end();
      await bot.run('/group set app.lan path=/typo expect=2xx interval=1s');
      await eventually(async () => {
        const { text } = await bot.run('/logs');
        for (const { address } of [good, bad]) expect(text).toContain(`Caddy's check of ${address}`);
      });
      expect(await answers()).toEqual(['bad', 'good']);
    });
  });
});
