import { randomBytes } from 'node:crypto';
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repack } from '../core/backup/world.ts';
import { PLATFORMS, prepareGatehouse, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

const SITE = 'https://app.localhost/';
const SLOW = { timeout: 90_000 };

async function withSite(options) {
  const [bot, app] = await Promise.all([startGatehouse(options), startApp()]);
  await bot.run(`/host add app.localhost ${app.address}`);
  await bot.serves(SITE, 'app');
  return bot;
}

const backUp = async (bot) => (await bot.run('/backup now')).data.name;
const hostsOf = async (bot) => (await bot.run('/host list')).data.hosts.map(({ domain }) => domain);

async function certificateOf(bot) {
  await bot.serves(SITE, 'app');
  return (await bot.visit(SITE)).certificate.fingerprint256;
}

test.each(PLATFORMS)('over %s a button brings the sites back, here and on a new machine', SLOW, async (channel) => {
  const bot = await withSite({ channels: [channel] });
  const [admin, certificate] = [bot.admin(channel), await certificateOf(bot)];
  await bot.run('/user add telegram:7 admin');
  const taken = await admin.say('/backup now');
  expect(taken.text).toContain('1 host and 1 certificate');
  expect((await admin.press(taken, 'Verify')).text).toContain('Verified');
  await admin.press(taken, 'Send');
  const sent = await eventually(() => admin.messages.flatMap(({ files }) => files)[0] ?? expect.fail('No file yet'));
  expect(sent.bytes.toString()).toMatch(/^age-encryption/);

  await bot.run('/host remove app.localhost');
  await bot.run('/user remove telegram:7');
  rmSync(join(bot.layout.root, 'caddy/certificates'), { recursive: true });
  const preview = await admin.press(taken, 'Restore…');
  expect(preview.text).toContain('app.localhost');
  await bot.restart();
  const done = await admin.press(preview, 'Approve');
  await eventually(() => expect(done.text).toMatch(/Restored[\s\S]*approved by/));
  expect(await certificateOf(bot)).toBe(certificate);
  expect((await bot.run('/user list')).text).not.toContain('telegram:7');
  expect((await bot.run('/audit')).text).toContain('/restore');
  await admin.press(await admin.press(done, 'Go back…'), 'Approve');
  await eventually(async () => expect(await hostsOf(bot)).toEqual([]));

  const env = { GATEHOUSE_MASTER_KEY: readFileSync(bot.layout.masterKey, 'utf8').trim() };
  const fresh = await startGatehouse({ channels: [channel], env });
  await fresh.admin(channel).press(await fresh.admin(channel).say('/restore', sent), 'Approve');
  expect(await certificateOf(fresh)).toBe(certificate);
});

test('the shell rebuilds an empty data directory, and replaces a corrupt database', {
  ...SLOW,
  tags: ['full'],
}, async () => {
  const bot = await withSite();
  await bot.run('/user add telegram:7 operator');
  const [certificate, name] = [await certificateOf(bot), await backUp(bot)];
  const args = ['restore', '--file', join(bot.layout.backups, name), '--yes'];
  expect((await bot.cli(args)).stderr).toContain('already running');

  const fresh = await prepareGatehouse();
  expect(await fresh.cli(args.slice(0, -1))).toMatchObject({ code: 1, stderr: expect.stringContaining('--yes') });
  expect((await fresh.cli(args)).code).toBe(0);
  await fresh.start();
  expect(await certificateOf(fresh)).toBe(certificate);
  expect((await fresh.run('/user list')).text).toContain('telegram:7');

  await bot.stop();
  writeFileSync(join(bot.layout.backups, 'gatehouse-backup-29990101-000000.tar.gz'), 'damaged');
  const damaged = readFileSync(bot.layout.database).fill(0xff, 4096, 40_960);
  for (const bytes of [Buffer.alloc(0), damaged]) {
    writeFileSync(bot.layout.database, bytes);
    const { code, stderr } = await bot.cli([]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/is corrupt/);
    expect(stderr).toContain(`gatehouse ${args.join(' ')}`);
  }
  expect((await bot.cli(args)).code).toBe(0);
  const aside = readdirSync(bot.layout.root).find((file) => /replaced-[\d-]+$/.test(file));
  expect(readFileSync(join(bot.layout.root, aside)).equals(damaged)).toBe(true);
  await bot.start();
  expect(await certificateOf(bot)).toBe(certificate);
});

test('an approval holds for one archive, one state and one restore, and one admin is not two', SLOW, async () => {
  const bot = await withSite({ channels: PLATFORMS });
  const [ann, bob] = PLATFORMS.map((channel) => bot.admin(channel));
  const name = await backUp(bot);
  const path = join(bot.layout.backups, name);
  await bot.run('/user add telegram:7 operator');
  await bot.run('/host remove app.localhost');

  let asked = await bob.say(`/restore ${name}`);
  await bot.run('/host add other.lan 127.0.0.1:9 tls=off');
  asked = await bob.press(asked, 'Approve');
  expect(asked.text).toMatch(/changed since[\s\S]*other\.lan/);
  copyFileSync(repack(path), path);
  asked = await bob.press(asked, 'Approve');
  expect(asked.text).toMatch(/changed since[\s\S]*packed again/);

  const rule = (await bot.run('/settings set restore.second_person on')).data.change;
  asked = await bob.press(asked, 'Approve');
  const copy = await waitForMessage(ann, /Restore the backup of/);
  const { callback_data: approve } = copy.keyboard.flat()[0];
  expect((await bob.forge(asked, approve)).text).toContain('another admin must approve it');
  expect((await bot.telegram.person(7).forge(approve)).text).toContain('needs the admin role');
  expect(await hostsOf(bot)).toEqual(['other.lan']);

  await Promise.all([ann.forge(approve, copy), ann.forge(approve, copy)]);
  await eventually(() => expect(copy.text).toMatch(/Restored[\s\S]*approved by/));
  expect(await hostsOf(bot)).toEqual(['app.localhost']);
  expect((await bot.run('/backup list')).data.backups.filter(({ kind }) => kind === 'safety')).toHaveLength(1);

  for (const command of [
    `/restore ${name}`,
    '/settings set restore.second_person off',
    '/user add telegram:7 admin',
    '/user add discord-role:8 admin',
    '/undo',
    `/undo ${rule}`,
  ]) {
    expect(await bot.try(command, { approve: true }), command).toMatchObject({ data: { second_person: true } });
  }
  expect((await bot.run('/settings list')).data.settings['restore.second_person']).toBe('on');
});

test('the schedule follows TZ and confirms each run, and a chat is not sent more than it takes', SLOW, async () => {
  const bot = await startGatehouse({ channels: ['discord'], env: { TZ: 'Asia/Kolkata' } });
  const admin = bot.admin('discord');
  const { next_runs: runs } = (await bot.run('/backup schedule')).data;
  expect(runs.map((run) => run.slice(11, 16))).toEqual(['22:00', '22:00', '22:00']);
  expect((await bot.try('/backup schedule 0 0 31 2 *')).text).toContain('never comes true');
  expect((await bot.run('/backup schedule 0 4 * * MON keep=3')).data).toMatchObject({ cron: '0 4 * * mon', keep: 3 });

  await bot.run('/backup schedule "* * * * * *"');
  expect((await waitForMessage(admin, /Scheduled backup taken/)).buttons).toEqual(['Verify', 'Send', 'Restore…']);
  await bot.run('/backup schedule off');

  writeFileSync(join(bot.layout.root, 'caddy/large'), randomBytes(11 * 2 ** 20));
  const name = await backUp(bot);
  await admin.say(`/backup send ${name}`);
  expect((await waitForMessage(admin, /too large/)).text).toContain(join(bot.layout.backups, name));
});
