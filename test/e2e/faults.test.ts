import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeEachCaddy } from '../support/binaries.ts';
import { startAdminProxy, startCaddy } from '../support/caddy.ts';
import { isRunning, PLATFORMS, prepareGatehouse, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

describeEachCaddy('with an external $name', ({ bin }) => {
  async function begin(channels = ['telegram']) {
    const [caddy, app] = await Promise.all([startCaddy(bin), startApp()]);
    const adminProxy = await startAdminProxy(caddy);
    const bot = await startGatehouse({ channels, env: adminProxy.env });
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    return { caddy, adminProxy, bot, app, admin: bot.admin('telegram') };
  }
  const domains = async (bot) => (await bot.run('/host list')).data.hosts.map((host) => host.domain).sort();

  test('a change that Caddy refuses is not stored, and takes no other change with it', async () => {
    const { adminProxy, bot, app } = await begin();
    adminProxy.refuseLoadsWith = 'bad.lan';
    const names = ['a.lan', 'b.lan', 'bad.lan', 'c.lan'];
    const replies = await Promise.all(names.map((name) => bot.try(`/host add ${name} ${app.address} tls=off`)));
    expect(replies.map(({ outcome }) => outcome)).toEqual(['done', 'done', 'conflict', 'done']);
    expect(replies[2].text).toMatch(/Caddy refused.*no_such_handler/);
    expect(await domains(bot)).toEqual(['a.lan', 'app.lan', 'b.lan', 'c.lan']);
    expect((await bot.visit('http://c.lan/')).app).toBe('app');
    expect((await bot.visit('http://bad.lan/')).status).toBe(404);
  });

  test('a change made while Caddy is down goes live when it returns, and the outage is one alert', async () => {
    const { caddy, bot, app, admin } = await begin();
    await caddy.stop();
    expect((await bot.run(`/host add later.lan ${app.address} tls=off`)).text).toContain('not live yet');
    const alert = await waitForMessage(admin, /Caddy is unreachable/);
    await caddy.start();
    await bot.run('/edge reconcile');
    expect((await bot.visit('http://later.lan/')).app).toBe('app');
    expect((await waitForMessage(admin, /Caddy recovered/)).replyTo).toBe(alert.id);
    expect(admin.messages).toHaveLength(2);
  });

  test('a stored change that Caddy then refuses blocks no other host, and can be undone from the alert', async () => {
    const { caddy, adminProxy, bot, app, admin } = await begin();
    await caddy.stop();
    await bot.run(`/host add bad.lan ${app.address} tls=off`);
    await bot.run(`/host add good.lan ${app.address} tls=off`);
    adminProxy.refuseLoadsWith = 'bad.lan';
    await caddy.start();
    await bot.try('/edge reconcile');
    expect((await bot.visit('http://app.lan/')).app).toBe('app');
    expect((await bot.visit('http://good.lan/')).app).toBe('app');
    expect((await bot.run(`/host add next.lan ${app.address} tls=off`)).data.live).toBe(true);
    expect((await bot.visit('http://next.lan/')).app).toBe('app');

    const refused = await waitForMessage(admin, /refused a stored change[\s\S]*no_such_handler/);
    await admin.press(await admin.press(refused, 'Undo #2'), 'Approve');
    expect(await domains(bot)).toEqual(['app.lan', 'good.lan', 'next.lan']);
    await waitForMessage(admin, /runs the wanted config again/);
  });

  test('drift is repaired and told once, and idle reconciles load nothing', async () => {
    const { caddy, adminProxy, bot, admin } = await begin();
    const edited = await caddy.config();
    edited.apps.http.servers.http.routes.unshift({ handle: [{ handler: 'static_response', body: 'by hand' }] });
    await caddy.load(edited);
    await bot.run('/edge reconcile');
    expect((await bot.visit('http://app.lan/')).app).toBe('app');
    const [, copy] = (await waitForMessage(admin, /Repaired drift/)).text.match(/is in (\S+)/);
    expect(readFileSync(copy, 'utf8')).toContain('by hand');

    await caddy.load({});
    await bot.run('/edge reconcile');
    expect((await bot.visit('http://app.lan/')).app).toBe('app');
    await waitForMessage(admin, /restarted empty/);

    const loads = adminProxy.loads;
    for (let n = 0; n < 10; n++) await bot.run('/edge reconcile');
    await bot.run('/group set app.lan interval=30s');
    expect(adminProxy.loads).toBe(loads);
    expect(admin.messages).toHaveLength(2);
  });

  test('a foreign config is left alone until an admin adopts it', async () => {
    const [caddy, app] = await Promise.all([startCaddy(bin, { tcp: true }), startApp()]);
    const bot = await prepareGatehouse({ channels: ['telegram'], env: caddy.env });
    const routes = [{ match: [{ host: ['theirs.lan'] }], handle: [{ handler: 'static_response', body: 'theirs' }] }];
    await caddy.load({
      apps: {
        http: {
          servers: { own: { listen: [`127.0.0.1:${bot.ports.http}`], automatic_https: { disable: true }, routes } },
        },
      },
    });
    const before = await caddy.config();
    await bot.start();
    expect((await bot.run(`/host add app.lan ${app.address} tls=off`)).text).toContain('until an admin adopts it');
    expect((await bot.try(`/host add loop.lan localhost:${caddy.port}`)).text).toContain("Caddy's admin API");
    expect(await caddy.config()).toEqual(before);

    const admin = bot.admin('telegram');
    const request = await admin.press(await waitForMessage(admin, /did not write/), /Adopt/);
    expect(request.text).toContain('theirs.lan');
    await admin.press(request, 'Approve');
    await bot.serves('http://app.lan/', 'app');
    expect((await caddy.config()).admin).toEqual(before.admin);
    const [copy] = readdirSync(bot.layout.replacedConfigs);
    expect(JSON.parse(readFileSync(join(bot.layout.replacedConfigs, copy), 'utf8'))).toEqual(before);
  });

  test('an adoption that Caddy refuses leaves the old sites serving', async () => {
    const [caddy, app] = await Promise.all([startCaddy(bin), startApp()]);
    const adminProxy = await startAdminProxy(caddy);
    const bot = await prepareGatehouse({ env: adminProxy.env });
    const routes = [
      { match: [{ host: ['theirs.lan'] }], handle: [{ handler: 'reverse_proxy', upstreams: [{ dial: app.address }] }] },
    ];
    const own = { listen: [`127.0.0.1:${bot.ports.http}`], automatic_https: { disable: true }, routes };
    await caddy.load({ apps: { http: { servers: { own } } } });
    await bot.start();
    adminProxy.refuseLoadsWith = 'theirs.lan';
    expect(await bot.try('/edge adopt', { approve: true })).toMatchObject({
      outcome: 'failed',
      text: expect.stringContaining('no_such_handler'),
    });
    expect((await bot.visit('http://theirs.lan/')).app).toBe('app');
  });

  test('killed between the load and the commit, the bot comes back to the stored state and says so', async () => {
    const { adminProxy, bot, app } = await begin(['telegram']);
    adminProxy.afterLoad = () => bot.stop('SIGKILL');
    await expect(bot.try(`/host add half.lan ${app.address} tls=off`)).rejects.toThrow();
    adminProxy.afterLoad = undefined;
    expect((await bot.visit('http://half.lan/')).app).toBe('app');

    await bot.start();
    expect(await domains(bot)).toEqual(['app.lan']);
    await eventually(async () => expect((await bot.visit('http://half.lan/')).status).toBe(404));
    expect((await bot.run('/audit')).data.entries[0]).toMatchObject({
      result: 'started',
      command: expect.stringContaining('half.lan'),
    });
    await waitForMessage(bot.admin('telegram'), /A change was interrupted.*half\.lan/s);
    expect(
      bot
        .admin('telegram')
        .messages.map(({ text }) => text)
        .join(),
    ).not.toContain('drift');
  });

  test('50 changes at once from both platforms all land, in few loads', async () => {
    const { adminProxy, bot, app } = await begin(PLATFORMS);
    adminProxy.afterLoad = () => new Promise((resolve) => setTimeout(resolve, 100));
    const names = Array.from({ length: 50 }, (_, n) => `h${n}.lan`);
    await Promise.all(
      names.map((name, n) => bot.admin(PLATFORMS[n % 2]).say(`/host add ${name} ${app.address} tls=off`)),
    );
    for (const name of names) expect((await bot.visit(`http://${name}/`)).app).toBe('app');
    expect(await domains(bot)).toEqual([...names, 'app.lan'].sort());
    expect(adminProxy.loads).toBeLessThan(40);
  });
});

describeEachCaddy('a managed $name', ({ bin }) => {
  test('is restarted, outlives a killed bot, is found again, and stops on a clean exit', async () => {
    const [bot, app] = await Promise.all([startGatehouse({ caddy: bin }), startApp()]);
    await bot.run(`/host add app.lan ${app.address}`);
    await bot.serves('https://app.lan/', 'app');
    const first = bot.caddyPid();
    process.kill(first, 'SIGKILL');
    await eventually(() => expect([first, undefined]).not.toContain(bot.caddyPid()));
    await bot.serves('https://app.lan/', 'app');

    const second = bot.caddyPid();
    await bot.stop('SIGKILL');
    expect((await bot.visit('https://app.lan/')).app).toBe('app');
    await bot.start();
    expect(bot.caddyPid()).toBe(second);
    expect((await bot.run('/edge status')).data).toMatchObject({ condition: 'live', loads: 0 });

    expect(await bot.stop()).toBe(0);
    expect(isRunning(second)).toBe(false);
  });
});

describe.each(PLATFORMS)('when %s misbehaves', (platform) => {
  test('answers and alerts survive a 429, a 5xx and a dropped connection, once each', { tags: ['full'] }, async () => {
    const bot = await startGatehouse({ channels: [platform] });
    const admin = bot.admin(platform);
    for (const [index, fault] of ['429', '5xx', 'drop'].entries()) {
      bot[platform].failNext(fault);
      expect((await admin.say('/whoami')).text).toContain(admin.id);
      bot[platform].failNext(fault);
      await bot.run('/alerts test');
      await eventually(() =>
        expect(admin.messages.filter(({ text }) => text.includes('Test alert'))).toHaveLength(index + 1),
      );
    }
    await eventually(async () => expect((await bot.run('/status')).text).not.toContain('waiting'));
    expect(admin.messages).toHaveLength(6);
  });

  test('a wrong token stops nothing else, and /status says so', async () => {
    const other = PLATFORMS.find((name) => name !== platform);
    const token = '999:wrong-token-for-this-test';
    const bot = await prepareGatehouse({
      channels: PLATFORMS,
      env: { [`${platform.toUpperCase()}_BOT_TOKEN`]: token },
    });
    await bot.start({ connected: false });
    await bot[other].ready();
    await eventually(async () =>
      expect((await bot.run('/status')).text).toMatch(new RegExp(`${platform}: down\n.*token`, 'i')),
    );
    expect((await bot.admin(other).say('/status')).text).toMatch(new RegExp(`${platform}: down`, 'i'));
    expect(bot.output()).not.toContain(token);
  });
});
