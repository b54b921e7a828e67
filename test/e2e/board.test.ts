import { expect, test } from 'vitest';
import { PLATFORMS, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

const FULL = { tags: ['full'] };
const BOARD = /Last changed/;

test.each(PLATFORMS)(
  'on %s a board is pinned, follows an outage across restarts, moves and closes',
  FULL,
  async (channel) => {
    const [bot, app] = await Promise.all([startGatehouse({ channels: [channel] }), startApp()]);
    const admin = bot.admin(channel);
    const isPinned = (message) => (bot.discord ? bot.discord.isPinned(message) : message.pinned);
    const shows = (message, pattern) => eventually(() => expect(message.text).toMatch(pattern), 40_000);
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await eventually(async () => expect((await bot.run('/status')).message.title).toBe('All is well'));

    await admin.say('/board');
    await waitForMessage(admin, /The board is up, and pinned/);
    const board = await waitForMessage(admin, BOARD);
    expect(board.text).toMatch(/All is well[\s\S]*app\.lan/);
    expect([isPinned(board), bot.discord?.isSilent(board) ?? board.silent]).toEqual([true, true]);
    expect((await admin.press(board, 'Hosts')).id).not.toBe(board.id);

    await bot.stop();
    expect(board.text).toMatch(/Gatehouse is stopped/);
    await app.stop();
    await bot.start();
    await shows(board, /app\.lan is down/);
    await bot.stop('SIGKILL');
    await app.start();
    await bot.start();
    await shows(board, /All is well/);

    const before = admin.messages.length;
    await admin.say('/board');
    const second = await waitForMessage(admin, BOARD, before);
    await shows(board, /has moved/);
    await eventually(() => expect([isPinned(board), isPinned(second), board.buttons]).toEqual([false, true, []]));

    await admin.say('/board off');
    await shows(second, /board is closed/);
    await eventually(() => expect(isPinned(second)).toBe(false));
    expect(await bot.try('/board')).toMatchObject({ outcome: 'conflict', text: expect.stringContaining('in a chat') });
  },
);

test('it says where it may not pin, follows a supergroup, and notices being deleted', FULL, async () => {
  const bot = await startGatehouse({ channels: PLATFORMS });
  const [onTelegram, onDiscord] = [bot.telegram.person(1001, 77), bot.discord.person(2002, 77)];
  bot.telegram.forbidPinning(-77);
  bot.discord.deny(77, 'pin');
  for (const admin of [onTelegram, onDiscord]) {
    await admin.say('/board');
    await waitForMessage(admin, /not pinned[\s\S]*may not pin[\s\S]*Everyone in this chat/);
  }

  const before = onTelegram.messages.length;
  bot.telegram.migrate(-77);
  bot.discord.deleteMessage(await waitForMessage(onDiscord, BOARD));
  await bot.run(`/host add app.lan ${(await startApp()).address} tls=off`);
  await waitForMessage(onTelegram, /app\.lan[\s\S]*Last changed/, before);
  const note = await waitForMessage(onDiscord, /no longer kept current/);
  await onDiscord.press(note, 'Post it again');
  await waitForMessage(onDiscord, /app\.lan[\s\S]*Last changed/);
});
