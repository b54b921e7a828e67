import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { API_TOKEN, apiAt } from '../support/api.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, freePort, startApp } from '../support/servers.ts';

async function begin() {
  const env = { GATEHOUSE_API_TOKEN: API_TOKEN };
  const [bot, app] = await Promise.all([startGatehouse({ channels: ['telegram'], env }), startApp()]);
  const api = apiAt(bot.ports.api);
  await bot.run(`/host add app.lan ${app.address} tls=off`);

  /** Waits until `/status`, `/healthz` and the metrics all name these parts as amiss, and no others. */
  const amiss = (...expected) =>
    eventually(async () => {
      const [{ data, message }, health, metrics] = await Promise.all([
        bot.run('/status'),
        api('GET /healthz'),
        api('GET /metrics'),
      ]);
      const inMetrics = metrics.body.matchAll(/part="(\w+)",state="(?:down|warning)"\} 1/g);
      for (const parts of [
        data.parts.filter(({ state }) => ['down', 'warning'].includes(state)).map(({ part }) => part),
        [...(health.body.failing ?? []), ...(health.body.attention ?? [])],
        Array.from(inMetrics, ([, part]) => part),
      ])
        expect(parts.sort()).toEqual(expected);
      expect(message.title === 'All is well').toBe(expected.length === 0);
      expect(metrics.body).toContain(`gatehouse_all_well ${Number(expected.length === 0)}`);
    });
  return { bot, app, api, amiss, admin: bot.admin('telegram') };
}

describe('"All is well"', { tags: ['full'] }, () => {
  test('is not said while a host is silenced, in maintenance, unchecked or unprotected', async () => {
    const [{ bot, amiss }, shop] = await Promise.all([begin(), startApp('shop')]);
    await bot.run(`/host add shop.lan ${shop.address} tls=off`);
    const silence = (await bot.run('/silence add app.lan 2h')).data;
    await bot.run('/host maintenance shop.lan on for=3h');
    const end = (time) => new Date(time).toISOString().slice(11, 16);
    const silenced = `until [^\\n]*${end(silence.until)}`;
    const paused = `until [^\\n]*${end((await bot.run('/host show shop.lan')).data.maintenance.until)}`;
    for (const [command, ...patterns] of [
      ['/status', `Silenced\napp.lan ${silenced}`, `In maintenance\nshop.lan ${paused}`],
      ['/host list', `app.lan\n.*silenced ${silenced}`, `shop.lan\n.*maintenance ${paused}`],
      ['/host show app.lan', `silenced ${silenced}`],
      ['/host show shop.lan', `Maintenance: .*${paused}`],
    ])
      for (const pattern of patterns) expect((await bot.run(command)).text).toMatch(new RegExp(pattern));
    await amiss('maintenance', 'silences');
    expect(await bot.cli(['doctor'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/WARN Status: Silenced/),
    });

    await bot.run('/silence remove app.lan');
    await bot.run('/host maintenance shop.lan off');
    await amiss();
    for (const [start, part] of [
      ['/window add app.lan daily 00:00 00:00', 'silences'],
      ['/group set app.lan probe=off', 'hosts'],
      ['/security set all off', 'security'],
    ]) {
      await bot.run(start);
      await amiss(part);
      await bot.run('/undo');
      await amiss();
    }
    expect(await bot.cli(['doctor'])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/ok +Status: All is well/),
    });

    await shop.stop();
    await amiss('hosts');
    expect(await bot.cli(['doctor'])).toMatchObject({ code: 0, stdout: expect.stringMatching(/WARN .*shop\.lan/) });
  });

  test('is not said once the master key is gone, until it is written back or every secret is replaced', async () => {
    const { bot, api, amiss, admin } = await begin();
    const setPassword = () => bot.run('/auth basic app.lan ann password=correct-horse');
    const authorization = `Basic ${btoa('ann:correct-horse')}`;
    const logIn = async () => (await bot.visit('http://app.lan/', { headers: { authorization } })).status;
    await setPassword();
    const key = readFileSync(bot.layout.masterKey, 'utf8');

    rmSync(bot.layout.masterKey);
    const alert = await waitForMessage(admin, /master key file is gone/);
    await amiss('master_key');
    expect((await api('GET /healthz')).status).toBe(200);
    await admin.press(await admin.press(alert, 'Write it back'), 'Approve');
    expect(readFileSync(bot.layout.masterKey, 'utf8')).toBe(key);
    await amiss();

    writeFileSync(bot.layout.masterKey, 'ab'.repeat(32));
    await amiss('master_key');
    expect(readFileSync((await bot.run('/key save')).data.replaced, 'utf8')).toBe('ab'.repeat(32));
    await amiss();

    await bot.stop();
    rmSync(bot.layout.masterKey);
    await bot.start();
    expect(await logIn()).toBe(401);
    await waitForMessage(admin, /does not open the secrets of login app.lan/);
    await waitForMessage(admin, /started with a different master key/);
    await amiss('secrets');
    expect((await api('GET /healthz')).status).toBe(503);
    await setPassword();
    expect(await logIn()).toBe(200);
    await amiss();
    await waitForMessage(admin, /Every secret opens again/);
    expect(bot.output()).not.toContain(key.trim());
  });

  test.each(['', '-wal'])('is not said once gatehouse.db%s is deleted, and a backup saves it all', async (suffix) => {
    const { bot, app, api, amiss, admin } = await begin();
    rmSync(bot.layout.database + suffix);
    const alert = await waitForMessage(admin, /database file is gone/);
    await amiss('database_file');
    expect((await api('GET /healthz')).status).toBe(200);
    expect((await bot.try(`/host add new.lan ${app.address} tls=off`)).text).toContain('deleted or replaced');
    expect((await bot.run('/user add telegram:5 viewer')).text).toContain('Only in memory');

    await admin.press(alert, 'Back up now');
    const [name] = /gatehouse-backup-\S+/.exec((await waitForMessage(admin, /Backup taken/)).text);
    await bot.stop();
    expect(await bot.cli(['restore', '--file', join(bot.layout.backups, name), '--yes'])).toMatchObject({ code: 0 });
    await bot.start();
    await bot.serves('http://app.lan/', 'app');
    await waitForMessage(admin, /database is in its file again/);
    await amiss();
  });

  test("is not said while a stored target leads to the bot's own API", async () => {
    const [bot, port] = await Promise.all([startGatehouse(), freePort()]);
    const config = async () => (await bot.run('/status')).data.parts.filter(({ part }) => part === 'config');
    await bot.run(`/host add app.lan 127.0.0.1:${port} tls=off`);
    expect(await config()).toEqual([]);

    bot.env.GATEHOUSE_API_LISTEN = `127.0.0.1:${port}`;
    await bot.restart();
    const detail = expect.stringContaining("Gatehouse's own API");
    await eventually(async () => expect(await config()).toMatchObject([{ state: 'down', detail }]));
    expect(await apiAt(port)('GET /healthz')).toMatchObject({
      status: 200,
      body: { attention: expect.arrayContaining(['config']) },
    });

    await bot.run('/host remove app.lan');
    await eventually(async () => expect(await config()).toEqual([]), 30_000);
  });
});
