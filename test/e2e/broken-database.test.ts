import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { API_TOKEN, apiAt } from '../support/api.ts';
import { newestCaddy } from '../support/binaries.ts';
import { damageDatabase, editDatabase, lockDatabase } from '../support/broken-database.ts';
import { startCaddy } from '../support/caddy.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

async function begin(moreEnv = {}) {
  const env = { GATEHOUSE_API_TOKEN: API_TOKEN, ...moreEnv };
  const [bot, app] = await Promise.all([startGatehouse({ channels: ['telegram'], env }), startApp()]);
  await bot.run(`/host add app.lan ${app.address} tls=off`);
  const allIsWell = () => eventually(async () => expect((await bot.run('/status')).message.title).toBe('All is well'));
  await allIsWell();
  const admin = bot.admin('telegram');
  const timesTold = (pattern) => admin.messages.filter(({ text }) => pattern.test(text)).length;
  return { bot, app, admin, allIsWell, timesTold, api: apiAt(bot.ports.api) };
}

async function expectOutageAndRecovery({ app, admin }) {
  await app.stop();
  await admin.press(await waitForMessage(admin, /app\.lan is down/), 'Acknowledge');
  await waitForMessage(admin, /Only in memory/);
  await app.start();
  await waitForMessage(admin, /recovered/);
}

async function expectToOwnUp({ bot, app, admin }, title, cause) {
  await waitForMessage(admin, title);
  expect((await bot.run('/status')).text).toMatch(title);
  expect(await bot.cli(['doctor'])).toMatchObject({ code: 1, stdout: expect.stringMatching(title) });
  const refused = await bot.try(`/host add new.lan ${app.address} tls=off`);
  expect(refused).toMatchObject({ outcome: 'unavailable', text: expect.stringMatching(cause) });
  expect((await bot.visit('http://new.lan/')).status).toBe(404);
}

describe('while another program holds the write lock', { tags: ['full'], timeout: 120_000 }, () => {
  test('alerts go out once, and all is stored when it lets go', async () => {
    const world = await begin();
    const { bot, app, admin, api, allIsWell, timesTold } = world;
    const release = lockDatabase(bot.layout.database);
    await expectOutageAndRecovery(world);
    await expectToOwnUp(world, /database is locked/, /Close the program/);
    expect(await api('GET /healthz')).toMatchObject({ status: 503, body: { failing: ['database'] } });

    release();
    await waitForMessage(admin, /Storage can be written again/);
    await waitForMessage(admin, /Over: The database is locked/);
    await bot.run(`/host add new.lan ${app.address} tls=off`);
    await bot.restart();
    await allIsWell();
    expect((await bot.run('/incidents')).data.incidents).toHaveLength(1);
    expect((await admin.say('/status')).text).toContain('All is well');
    const news = [/app\.lan (is down|had an outage)/, /app\.lan recovered/, /database is locked/, /written again/];
    expect(news.map(timesTold)).toEqual([1, 1, 1, 1]);
  });

  test("the bot starts, and tells of an app's outage and of Caddy's", async () => {
    const world = await begin();
    const { bot, admin } = world;
    await bot.stop();
    lockDatabase(bot.layout.database);
    await bot.start();
    await expectOutageAndRecovery(world);
    process.kill(bot.caddyPid(), 'SIGKILL');
    await waitForMessage(admin, /Caddy (restarted empty|is unreachable)/);
    await bot.serves('http://app.lan/', 'app');
  });

  test('it tells of a Caddy that is unreachable, and of a certificate that then fails', async () => {
    const caddy = await startCaddy(newestCaddy.bin);
    const { bot, app, admin } = await begin(caddy.env);
    await bot.stop();
    await caddy.stop();
    await bot.start();
    // It is stored now, and reaches Caddy only under the lock. Nothing listens at the address of its CA.
    await bot.run(`/host add web.test ${app.address} tls=auto`);
    lockDatabase(bot.layout.database);
    await caddy.start();
    await waitForMessage(admin, /issuance failed for web\.test/);
    const before = admin.messages.length;
    await caddy.stop();
    await waitForMessage(admin, /Caddy is unreachable/, before);
  });
});

test("another program's edit is undone, with an alert", { tags: ['full'] }, async () => {
  const { bot, admin, allIsWell } = await begin();
  editDatabase(bot.layout.database, 'DELETE FROM entities');
  await bot.run('/user add telegram:5 viewer');
  await waitForMessage(admin, /edit of the database was undone/);
  await allIsWell();
  await bot.restart();
  expect((await bot.run('/host list')).data.hosts).toHaveLength(1);
});

describe('once the file is damaged', { tags: ['full'], timeout: 120_000 }, () => {
  test.each([
    ['all of it', undefined],
    ['its outbox', 'outbox'],
  ])('in %s, alerts go out, and a backup saves the config', async (_, table) => {
    const world = await begin();
    const { bot, admin, api, allIsWell, timesTold } = world;
    damageDatabase(bot.layout.database, table);
    await expectOutageAndRecovery(world);
    await expectToOwnUp(world, /database file is damaged/, /file is damaged/);
    expect(await api('GET /healthz')).toMatchObject({ status: 200, body: { attention: ['database'] } });
    expect(timesTold(/database file is damaged/)).toBe(1);
    expect((await bot.cli(['doctor'])).stdout).toMatch(/FAIL Data: .*Take a backup/);

    await admin.press(await waitForMessage(admin, /database file is damaged/), 'Back up now');
    await waitForMessage(admin, /Backup taken/);
    const [{ name }] = (await bot.run('/backup list')).data.backups;
    await bot.stop();
    expect((await bot.cli(['doctor'])).stdout).toContain(`${name} --yes`);
    expect(await bot.cli(['restore', '--file', join(bot.layout.backups, name), '--yes'])).toMatchObject({ code: 0 });
    await bot.start();
    await bot.serves('http://app.lan/', 'app');
    await waitForMessage(admin, /database is whole again/);
    await allIsWell();
    expect((await bot.run('/incidents')).data.incidents).toHaveLength(1);
  });
});
