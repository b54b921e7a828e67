import { describe, expect, test } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { eventually, scratchDirectory } from '../support/servers.ts';
import { shareGatehouse } from '../support/shared-gatehouse.ts';

const full = { tags: ['full'] };
const file = (name, content) => ({ name, bytes: Buffer.from(content) });
const caddyfile = file('Caddyfile', 'http://app.lan {\n\treverse_proxy 127.0.0.1:9\n}\n');

describe("Telegram's own server", () => {
  const gatehouse = shareGatehouse({ channels: ['telegram'] });

  test('a reaction is not answered, and an edit is', full, async () => {
    const admin = (await gatehouse()).admin('telegram');
    const { id, answer } = admin.send('/whoami');
    await answer;
    const notRun = async () => {
      await admin.say('/whoami');
      return admin.messages.filter(({ text }) => /Not run/.test(text)).length;
    };

    admin.touch(id);
    expect(await notRun()).toBe(0);
    admin.touch(id, { text: '/status' });
    admin.touch(id);
    await expect.poll(notRun).toBe(1);
  });

  test('after a restart a reaction is still not answered, and a secret edited in is deleted', full, async () => {
    const bot = await startGatehouse({ channels: ['telegram'] });
    const admin = bot.admin('telegram');
    const sentAt = Date.now() - 5000;
    const [reactedTo, edited] = [admin.send('/whoami', { sentAt }), admin.send('/version', { sentAt })];
    await Promise.all([reactedTo.answer, edited.answer]);
    await bot.restart();
    const notRun = () => admin.messages.filter(({ text }) => /Not run/.test(text)).length;

    admin.touch(reactedTo.id);
    await admin.say('/whoami');
    expect(notRun()).toBe(0);
    admin.touch(edited.id, { text: `/dns set cloudflare api_token=${'a1'.repeat(20)}` });
    await eventually(() => expect([notRun(), bot.telegram.deleted.length]).toEqual([1, 1]));
  });

  test('the menu holds the commands that people use, and each of them is known', full, async () => {
    const bot = await gatehouse();
    const { menu } = bot.telegram;
    expect(menu.slice(0, 3).map(({ command }) => command)).toEqual(['start', 'status', 'host']);
    expect(menu.length).toBeLessThanOrEqual(12);
    for (const { command } of menu)
      expect((await bot.admin('telegram').say(`/${command}`)).text).not.toMatch(/no such command/);
  });

  test('with no admin, the log has a link with the claim code', full, async () => {
    const bot = await startGatehouse({ channels: ['telegram'], env: { GATEHOUSE_ADMINS: '' } });
    const [, code] = await eventually(() => [...bot.output().match(/https:\/\/t\.me\/GatehouseBot\?start=([\w-]+)/)]);
    expect(bot.output()).toContain(`/claim ${code}`);
  });

  test('the status is red as soon as the bot is removed or blocked, and green once it is back', full, async () => {
    const bot = await startGatehouse({ channels: ['telegram'] });
    const admin = Number(bot.admin('telegram').id.split(':')[1]);
    const alerts = async () => (await bot.run('/status')).data.parts.find(({ part }) => part === 'alerts');
    async function leaveAndReturn(chat: number, problem: string) {
      await bot.telegram.setMembership(chat, { status: 'kicked' });
      expect(await alerts()).toMatchObject({ state: 'down', detail: expect.stringContaining(problem) });
      await bot.telegram.setMembership(chat, { status: 'member' });
      expect(await alerts()).toMatchObject({ state: 'ok' });
    }
    await leaveAndReturn(admin, 'was blocked');
    await bot.telegram.person(admin, 77, 5).say('/alerts here');
    await leaveAndReturn(-77, 'was removed from the group');
  });

  test('a certificate and key sent as one album are stored, and both are deleted', full, async () => {
    const bot = await gatehouse();
    const { cert, key } = makeCertificate(['app.lan']);
    const answer = await bot.admin('telegram').say('/cert upload app.lan', file('a.key', key), file('a.crt', cert));
    expect(answer.text).toMatch(/Stored the certificate for app.lan/);
    expect(bot.telegram.deleted).toHaveLength(2);
    await bot.run('/cert remove app.lan');
  });
});

describe('a self-hosted server', () => {
  const start = (selfHosted) => startGatehouse({ channels: ['telegram'], standIn: { selfHosted } });

  test('with --local, files are read from its disk, past 20 MB too', full, async () => {
    const bot = await start({ local: scratchDirectory() });
    const admin = bot.admin('telegram');
    expect((await admin.say('/config import', caddyfile)).text).toMatch(/app\.lan/);
    const large = file('large.tar.gz', Buffer.alloc(21 * 2 ** 20));
    expect((await admin.say('/restore', large)).text).toMatch(/not a Gatehouse backup|damaged/i);

    const fetched = () => bot.telegram.calls.filter(({ method }) => method === 'getFile').length;
    expect((await admin.say('/cert upload app.lan', large)).text).toMatch(/larger than the limit/);
    expect(fetched()).toBe(2);

    bot.telegram.unshareDisk();
    const { text } = await admin.say('/config import', caddyfile);
    expect(text).toMatch(/\[token\]\/documents.*cannot read \(ENOENT\).*same path/s);
    expect(text).not.toContain(bot.telegram.token.split(':')[1]);
  });

  test('without --local, the answer says how to start it', full, async () => {
    const admin = (await start({})).admin('telegram');
    expect((await admin.say('/config import', caddyfile)).text).toMatch(/serves no files\.\sStart it with --local/);
  });
});
