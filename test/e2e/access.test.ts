import { describe, expect, test } from 'vitest';
import { PLATFORMS, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';
import { shareGatehouse } from '../support/shared-gatehouse.ts';

const sharedBot = shareGatehouse({ channels: ['telegram'] });
const groups = async (bot) => (await bot.run('/group list')).data.groups.map(({ name }) => name);

describe.each(PLATFORMS)('on %s', (platform) => {
  test('a stranger learns only their id, and each role can do just its part', async () => {
    const bot = await startGatehouse({ channels: [platform] });
    await bot.run('/host add private.lan 127.0.0.1:9');
    const guest = bot[platform].person(5005);
    // A stranger gets one reply in a chat for a while.
    for (const [index, line] of ['/status', '/help', '/host show privat.lan', '/whoami'].entries()) {
      const { text, buttons } = await bot[platform].person(5005, 70 + index).say(line);
      expect(text).toContain(guest.id);
      expect([text.includes('private.lan'), buttons]).toEqual([false, ['Request access']]);
    }

    await bot.run(`/user add ${guest.id} viewer`);
    const shown = await guest.say('/host show private.lan');
    expect(shown.buttons).not.toContain('Disable');
    expect((await guest.say('/host disable private.lan')).text).toContain('needs the operator role');
    await bot.run(`/user add ${guest.id} operator`);
    expect((await guest.press(await guest.say('/host disable private.lan'), 'Approve')).text).toContain(
      'Disabled private.lan',
    );
    expect((await guest.say(`/user add ${guest.id} admin`)).text).toContain('needs the admin role');

    const request = await guest.say('/host remove private.lan');
    await bot.run(`/user remove ${guest.id}`);
    expect((await guest.press(request, 'Approve')).text).toContain('no access');

    const { entries } = (await bot.run(`/audit ${guest.id}`)).data;
    expect(entries.map(({ command, result }) => `${command}: ${result}`).reverse()).toEqual([
      '/status: denied',
      '/help: denied',
      '/host show privat.lan: denied',
      '/host disable private.lan: denied',
      '/host disable private.lan: awaits approval',
      '/host disable private.lan: done',
      `/user add ${guest.id} admin: denied`,
      '/host remove private.lan: awaits approval',
      '/host remove private.lan: denied',
    ]);
    expect(entries[0].place).toMatch(new RegExp(`^${platform} .*5005`));
  });

  test('a stranger asks for access, an admin grants it with one tap, and they are told', async () => {
    const bot = await startGatehouse({ channels: [platform] });
    const [guest, admin] = [bot[platform].person(5005), bot.admin(platform)];
    const asked = await guest.press(await guest.say('/status'), 'Request access');
    expect(asked.text).toContain('You have asked');

    const request = await waitForMessage(admin, /Access request/);
    expect((await admin.press(request, 'Viewer')).text).toContain(`${guest.id}) is now a viewer`);
    await eventually(() => expect(request.buttons).toEqual([]));
    const told = await waitForMessage(guest, /You are now a viewer/);
    expect((await guest.press(told, 'Home')).buttons).toContain('Hosts');
  });

  test('the claim code makes one admin, who cannot then be removed, and whose chat gets alerts', async () => {
    const bot = await startGatehouse({ channels: [platform], env: { GATEHOUSE_ADMINS: '' } });
    const [, code] = await eventually(() => [...bot.output().match(/\/claim ([\w-]+)/)]);
    const [guesser, owner, late] = [
      bot[platform].person(5005),
      bot[platform].person(6006, 77),
      bot[platform].person(7007),
    ];
    for (let n = 0; n < 5; n++) expect((await guesser.say(`/claim WRONG-${n}`)).text).toContain('wrong');
    expect((await guesser.say(`/claim ${code}`)).text).toContain('Too many');

    expect((await owner.say(`/claim ${code.toLowerCase()}`)).text).toContain('You are the admin');
    expect((await late.say(`/claim ${code}`)).text).toContain('already used');
    expect((await owner.say(`/user remove ${owner.id}`)).text).toContain('last admin');
    expect((await owner.say(`/user add ${owner.id} viewer`)).text).toContain('last admin');
    expect((await bot.run('/audit')).text.toUpperCase()).not.toContain(code);

    await bot.run('/alerts test');
    await waitForMessage(owner, /Test alert/);
  });

  test("an operator's chat is added to the default, and a removed user hears no more", async () => {
    const bot = await startGatehouse({ channels: [platform] });
    const operator = bot[platform].person(5005);
    await bot.run(`/user add ${operator.id} operator`);
    const chats = async () => (await bot.run('/alerts list')).data.chats.map(({ chat }) => chat.replace('user/', ''));
    const [, admin] = bot.admin(platform).id.split(':');
    expect(await chats()).toEqual([admin]);
    await operator.say('/alerts here');
    expect(await chats()).toEqual([admin, '5005']);
    await bot.run(`/user remove ${operator.id}`);
    expect(await chats()).toEqual([admin]);
  });
});

test('a Discord role grants access to its members, autocomplete included', async () => {
  const bot = await startGatehouse({ channels: ['discord'] });
  await bot.run('/host add app.lan 127.0.0.1:9');
  await bot.run('/user add discord-role:3003 operator');
  const [member, outsider] = [bot.discord.person(5005, 77, [3003]), bot.discord.person(6006, 77)];
  expect(await member.suggest('/host show ap', 'domain')).toEqual(['app.lan']);
  expect(await outsider.suggest('/host show ap', 'domain')).toEqual([]);
  expect((await member.say('/host set app.lan compress=on')).text).toContain('Changed');
  expect(bot.output()).toMatch(/oauth2\/authorize/);
});

test('on Discord, people and the role that an outage pings are picked by mention', async () => {
  const bot = await startGatehouse({ channels: ['discord'] });
  const admin = bot.discord.person(2002, 77);
  expect((await admin.say('/user add <@5005> operator')).text).toContain('user5005 (discord:5005) is now an operator');
  await admin.press(await admin.say('/user remove <@!5005>'), 'Approve');
  expect((await admin.say('/audit <@2002>')).text).toContain('/user remove discord:5005');

  const inPrivate = await bot.admin('discord').say('/alerts here ping=<@&3003>');
  expect(inPrivate.text).toContain('Only a channel of a Discord server');
  await admin.say('/alerts here kind=health');
  const screen = await admin.press(await admin.say('/alerts list'), '#room-77');
  await admin.press(screen, 'Ping a role');
  expect((await admin.say('<@&3003>')).text).toContain('Only health, for every host. An outage pings @role3003.');
  await eventually(() => expect(screen.buttons).toContain('Stop pinging'));

  const app = await startApp();
  await bot.run(`/host add app.lan ${app.address} tls=off`);
  await bot.serves('http://app.lan/', 'app');
  await app.stop();
  await bot.visit('http://app.lan/');
  expect(bot.discord.pinged(await waitForMessage(admin, /app.lan is down/))).toEqual(['3003']);
});

describe('on Telegram', () => {
  test('forwarded, edited, anonymous and channel messages run nothing', async () => {
    const bot = await sharedBot();
    const admin = bot.telegram.person(1001, 77);
    for (const how of ['forwarded', 'edited', 'anonymous', 'channelPost'])
      admin.send(`/group add ${how} 127.0.0.1:9`, { [how]: true });
    await admin.say('/group add typed 127.0.0.1:9');
    expect(await groups(bot)).toEqual(['typed']);
  });

  test('a redelivered update runs once, across a restart too', async () => {
    const bot = await startGatehouse({ channels: ['telegram'] });
    await bot.admin('telegram').say('/group add once 127.0.0.1:9');
    await bot.run('/group remove once');
    await bot.restart('SIGKILL');
    await bot.telegram.redeliver();
    await bot.admin('telegram').say('/group add after 127.0.0.1:9');
    expect(await groups(bot)).toEqual(['after']);
  });

  test('a change typed long ago is offered again instead of run', async () => {
    const bot = await sharedBot();
    const admin = bot.admin('telegram');
    const sentAt = Date.now() - 6 * 60_000;
    expect((await admin.send('/whoami', { sentAt }).answer).text).toContain('Your role is admin');
    const offer = await admin.send('/group add old 127.0.0.1:9', { sentAt }).answer;
    expect(await groups(bot)).toEqual([]);
    await admin.press(offer, 'Run it now');
    expect(await groups(bot)).toEqual(['old']);
  });

  test('/host alone leads to a finished command, in a topic of a group', async () => {
    const bot = await sharedBot();
    await bot.run('/group add web 127.0.0.1:9');
    const admin = bot.telegram.person(1001, 77, 5);
    await admin.press(await admin.say(`/host@${bot.telegram.botName}`), 'add');
    const done = await admin.press(await admin.say('app.lan'), 'web');
    expect(done).toMatchObject({ topic: 5, text: expect.stringContaining('Added app.lan') });
    expect((await admin.forge('made-up')).text).toContain('no longer works');
  });
});

test('an operator cannot lift what an admin has put in front of a host, nor stop its alerts', async () => {
  const bot = await startGatehouse({ channels: ['telegram'] });
  const operator = bot.telegram.person(5005);
  await bot.run(`/user add ${operator.id} operator`);
  await bot.run('/host add *.apps.lan 127.0.0.1:9 tls=off');
  await bot.run('/acl allow *.apps.lan 192.0.2.0/24');
  await bot.run('/host add vault.lan 127.0.0.1:9');
  await bot.run('/host set vault.lan aliases=safe.lan');
  await bot.run('/auth basic vault.lan ann password=open-sesame');
  for (const line of [
    '/host remove vault.lan',
    '/host set vault.lan tls=off',
    '/host set vault.lan aliases=none',
    '/host add a.apps.lan 127.0.0.1:9',
    '/redirect add a.apps.lan example.com',
    '/alerts off telegram:1001',
  ]) {
    expect((await operator.say(line)).text, line).toContain('needs the admin role');
  }
  expect((await bot.visit('http://a.apps.lan/')).status).toBe(403);
  expect((await operator.say('/host set vault.lan compress=on')).text).toContain('Changed');

  await bot.run('/host remove vault.lan');
  expect((await operator.say('/undo')).text).toContain('needed the admin role');
});

test('a credential is refused where viewers could read it', async () => {
  const bot = await sharedBot();
  await bot.run('/host add app.lan 127.0.0.1:9');
  for (const line of [
    '/host set app.lan request_header="Authorization: Bearer hunter22"',
    '/host set app.lan request_header="x-api-key: hunter22"',
    '/auth forward app.lan http://127.0.0.1:9/check?token=hunter22',
  ]) {
    const { outcome, text } = await bot.try(line);
    expect([outcome, text.includes('hunter22')]).toEqual(['usage', false]);
  }
  expect((await bot.run('/audit')).text).not.toContain('hunter22');
});
