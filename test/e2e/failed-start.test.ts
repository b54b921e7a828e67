import { X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startCaddy } from '../support/caddy.ts';
import { makeCertificate } from '../support/certificates.ts';
import { caddyPidsIn, PLATFORMS, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { filesContaining } from '../support/leaks.ts';
import { eventually, startApp } from '../support/servers.ts';

const failures = (person) => person.messages.filter(({ text }) => text.includes('cannot start'));

/** Like a power cut, it leaves the sockets and the pid file behind. */
async function killCaddy({ layout }) {
  for (const pid of caddyPidsIn(layout)) process.kill(pid, 'SIGKILL');
  await eventually(() => expect(caddyPidsIn(layout)).toEqual([]));
}

describe('when the bot cannot start', { tags: ['full'] }, () => {
  test('Caddy serves its last good config, and the admins are told once of each cause', async () => {
    const [bot, app] = await Promise.all([startGatehouse({ channels: PLATFORMS }), startApp()]);
    const made = makeCertificate(['own.lan']);
    const added = bot.telegram.person(3003);
    await bot.run(`/user add ${added.id} admin`);
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await bot.run(`/host add own.lan ${app.address}`);
    await bot.run('/auth basic own.lan ann password=a-long-password');
    const upload = await bot.cli([
      'exec',
      '--yes',
      '--file',
      made.certFile,
      '--file',
      made.keyFile,
      '/cert upload own.lan',
    ]);
    expect(upload.code, upload.stdout + upload.stderr).toBe(0);
    await bot.stop();
    expect(filesContaining(bot.layout.root, made.key.split('\n')[2])).toEqual([]);

    const admins = [...PLATFORMS.map(bot.admin), added];
    const logIn = () => bot.visit('https://own.lan/', { auth: 'ann:a-long-password' });
    let causes = 0;
    /** Starts twice from nothing, as a service manager does after a reboot. */
    async function failsWith(words, env = {}) {
      await killCaddy(bot);
      for (const _ of [1, 2])
        expect(await bot.cli([], { env })).toMatchObject({ code: 1, stderr: expect.stringMatching(words) });
      causes++;
      expect(admins.map((admin) => failures(admin).length)).toEqual(admins.map(() => causes));
      for (const admin of admins) expect(failures(admin).at(-1).text).toMatch(words);
      expect(caddyPidsIn(bot.layout)).toHaveLength(1);
      expect((await bot.visit('http://app.lan/')).app).toBe('app');
    }
    async function whileBroken(file, check) {
      const good = readFileSync(file);
      writeFileSync(file, 'not what it was'.repeat(100));
      await check();
      writeFileSync(file, good);
    }

    await failsWith(/GATEHOUSE_HTTP_PORT/, { GATEHOUSE_HTTP_PORT: 'eighty', GATEHOUSE_ADMINS: 'nobody' });
    const { app: reached, certificate } = await logIn();
    expect([reached, certificate.serialNumber]).toEqual(['app', new X509Certificate(made.cert).serialNumber]);
    await failsWith(/CADDY_BIN cannot be used/, { CADDY_BIN: '/no/such/caddy' });
    await failsWith(/port/, { GATEHOUSE_HTTP_PORT: String(app.port) });
    await whileBroken(bot.layout.database, () => failsWith(/corrupt/));
    expect((await logIn()).app).toBe('app');

    await whileBroken(bot.layout.masterKey, () => failsWith(/master\.key cannot be used/));
    expect(failures(added).at(-1).text).toContain('without the secrets');
    await eventually(async () => expect((await logIn()).status).toBe(401));

    const before = caddyPidsIn(bot.layout);
    await bot.start();
    await waitForMessage(bot.admin('telegram'), /running again/);
    expect([(await logIn()).app, caddyPidsIn(bot.layout)]).toEqual(['app', before]);
  }, 180_000);

  test('Caddy is not started with a config that leaves open what should be closed by now', async () => {
    const [bot, app] = await Promise.all([startGatehouse(), startApp()]);
    const failToStart = async () => (await bot.cli([], { env: { LOG_LEVEL: 'loud' } })).stderr;
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await bot.run('/acl deny app.lan 127.0.0.1');
    await bot.run('/backup now');
    await bot.run('/security set acl off for=1h');
    expect((await bot.visit('http://app.lan/')).app).toBe('app');
    await bot.stop();
    expect(await failToStart()).toContain('the sites are up');
    expect((await bot.visit('http://app.lan/')).status).toBe(403);

    await killCaddy(bot);
    const archive = readdirSync(bot.layout.backups).find((name) => name.endsWith('.tar.gz'));
    expect((await bot.cli(['restore', '--yes', '--file', join(bot.layout.backups, archive)])).code).toBe(0);
    expect(await failToStart()).toContain('No config is saved');
    expect(caddyPidsIn(bot.layout)).toEqual([]);
  }, 90_000);

  test('the managed Caddy neither stays nor comes back once another has been used', async () => {
    const [bot, other] = await Promise.all([startGatehouse({ env: { GATEHOUSE_KEEP_CADDY: 'on' } }), startCaddy()]);
    await bot.stop();
    expect(caddyPidsIn(bot.layout)).toHaveLength(1);
    bot.env.CADDY_ADMIN_URL = `unix:${other.admin.address.socket}`;
    await bot.start();
    expect(caddyPidsIn(bot.layout)).toEqual([]);

    await bot.stop();
    expect((await bot.cli([], { env: { CADDY_ADMIN_URL: '', LOG_LEVEL: 'loud' } })).code).toBe(1);
    expect(caddyPidsIn(bot.layout)).toEqual([]);
  }, 90_000);

  test('a kept Caddy is stopped once the local node is off', async () => {
    const bot = await startGatehouse({ env: { GATEHOUSE_KEEP_CADDY: 'on' } });
    await bot.stop();
    expect(caddyPidsIn(bot.layout)).toHaveLength(1);
    bot.env.GATEHOUSE_LOCAL_NODE = 'off';
    await bot.start();
    expect(caddyPidsIn(bot.layout)).toEqual([]);
  }, 90_000);

  test('a port that another server has taken is not shared, and a bot that runs is left alone', async () => {
    const [bot, app] = await Promise.all([startGatehouse({ channels: ['telegram'] }), startApp()]);
    const [admin, env] = [bot.admin('telegram'), { LOG_LEVEL: 'loud' }];
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    expect((await bot.cli([], { env })).code).toBe(1);
    expect(failures(admin)).toEqual([]);

    await bot.stop();
    await startApp('other', { port: bot.ports.http });
    expect((await bot.cli([], { env })).code).toBe(1);
    expect(failures(admin)[0].text).toMatch(/The sites are down.*is in use/);
    expect(caddyPidsIn(bot.layout)).toEqual([]);
  });
});
