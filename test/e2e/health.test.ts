import { expect, test } from 'vitest';
import { describeEachCaddy } from '../support/binaries.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

const fromProbe = (request) => request.headers['user-agent'].startsWith('Gatehouse');

describeEachCaddy('with $name', ({ bin }) => {
  async function begin() {
    const bot = await startGatehouse({ channels: ['telegram'], caddy: bin });
    const targets = async (subject) => (await bot.run(`/health ${subject}`)).data.targets;
    return { bot, admin: bot.admin('telegram'), targets };
  }

  test('failed requests alone raise the alert for a target that is not probed, and show in /logs', async () => {
    const [{ bot, admin, targets }, app] = [await begin(), await startApp()];
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await bot.run('/group set app.lan probe=off');
    expect(await targets('app.lan')).toMatchObject([
      { status: 'unknown', reason: expect.stringContaining('probing is off') },
    ]);
    await app.stop();
    await eventually(async () => {
      await bot.visit('http://app.lan/page?token=hush');
      expect(await targets('app.lan')).toMatchObject([{ status: 'unhealthy' }]);
    });
    await waitForMessage(admin, /app.lan is down[\s\S]*connection refused, as Caddy sees it/);
    const { text } = await bot.run('/logs app.lan');
    expect(text).toMatch(/app.lan\/page · GET got 502\nconnection refused.*\d+ times/);
    expect(text).not.toContain('hush');
  });

  test("Caddy's failing check wins over a passing probe and steers traffic, but never away from a lone target", async () => {
    const [{ bot, admin, targets }, good, bad] = [await begin(), await startApp('good'), await startApp('bad')];
    await bot.run(`/host add app.lan ${good.address} tls=off`);
    await bot.run(`/target add app.lan ${bad.address}`);
    await bot.run('/group set app.lan path=/up expect=2xx interval=1s');
    const failFor = (fails) => (request, response) =>
      request.url === '/up' && fails(request) && response.writeHead(500).end();
    bad.handler = failFor((request) => !fromProbe(request));
    await waitForMessage(
      admin,
      /app.lan is degraded[\s\S]*1 of 2 targets[\s\S]*unexpected status 500, as Caddy sees it/,
    );
    for (let n = 0; n < 4; n++) expect((await bot.visit('http://app.lan/')).app).toBe('good');
    expect((await bot.run('/logs')).text).toContain(`Caddy's check of ${bad.address}`);
    bad.handler = undefined;
    await waitForMessage(admin, /app.lan recovered/);

    bad.handler = failFor(() => true);
    await bot.run(`/target disable app.lan ${good.address}`);
    await eventually(async () => expect(await targets(bad.address)).toMatchObject([{ status: 'unhealthy' }]));
    expect((await bot.visit('http://app.lan/')).app).toBe('bad');
  });
});

test('/host test names the first broken step', async () => {
  const [bot, app] = [await startGatehouse(), await startApp()];
  const firstBroken = async () => (await bot.try('/host test app.localhost')).data.first_broken;
  await bot.run(`/host add app.localhost ${app.address} tls=internal`);
  await bot.serves('https://app.localhost/', 'app');
  expect(await firstBroken()).toBeNull();
  await app.stop();
  expect(await firstBroken()).toBe(`Upstream ${app.address}`);
  expect((await bot.try('/host test app.localhost')).message.rows).toContainEqual(
    expect.objectContaining({ icon: '❌', text: 'Route', detail: expect.stringContaining('status 502') }),
  );
  await bot.run('/host disable app.localhost');
  expect(await firstBroken()).toBe('Route');
});

test('/host test puts no tick beside an error, and misses no part that a visitor needs', {
  tags: ['full'],
}, async () => {
  const [bot, app, api] = [await startGatehouse(), await startApp(), await startApp('api')];
  const tested = () => bot.try('/host test app.localhost');
  const route = async () => (await tested()).data.steps.find(({ name }) => name === 'Route');
  const answerWith = (status) => (request, response) => request.url === '/' && response.writeHead(status).end();
  await bot.run(`/host add app.localhost ${app.address} tls=off`);
  await bot.run('/group set app.localhost path=/up');

  app.handler = answerWith(500);
  expect(await route()).toMatchObject({ result: 'broken', detail: expect.stringContaining('status 500') });
  expect((await tested()).data.first_broken).toBe('Route');
  app.handler = answerWith(404);
  expect(await route()).toMatchObject({ result: 'skipped', detail: expect.stringContaining('status 404') });
  expect((await tested()).message).toMatchObject({ status: 'info', title: expect.stringContaining('no page') });
  app.handler = undefined;
  expect((await tested()).message.title).toBe('app.localhost works at every step');

  await bot.run(`/group add api ${api.address}`);
  await bot.run('/route add app.localhost /api api');
  await bot.run(`/target disable api ${api.address}`);
  expect(await route()).toMatchObject({ result: 'broken', detail: expect.stringContaining('/api has no enabled') });

  await bot.run('/route remove app.localhost /api');
  await bot.run(`/auth forward app.localhost http://${api.address}/verify`);
  await api.stop();
  expect((await tested()).data.first_broken).toBe(`Login service ${api.address}`);
});
