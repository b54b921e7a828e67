import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { ChatGone, MessageRejected, SlowDown } from '../../../core/chat/platform.ts';
import { connect } from './bot.ts';

const alert = { status: 'error', title: 'app.lan is unhealthy', buttons: [{ id: 'mute', label: 'Silence' }] };

async function start() {
  const bot = await connect();
  let sent = 0;
  const send = (content = {}, options = {}, chat = '77') =>
    bot.platform.send(chat, { ...alert, ...content }, { nonce: `n${sent++}`, ...options });
  return { ...bot, send, messages: bot.discord.person(2002, 77).messages };
}

test('a message reaches a direct chat, and an edit drops its buttons and files', async () => {
  const { discord, platform, send } = await start();
  const chat = platform.directChat('2002');
  const path = fileURLToPath(import.meta.url);
  const id = await send({ files: [{ name: 'log.txt', path }] }, {}, chat);
  const [message] = discord.person(2002).messages;
  expect(message).toMatchObject({ id, buttons: ['Silence'], files: [{ bytes: await readFile(path) }] });

  await platform.edit(chat, id, { status: 'ok', title: 'recovered' });
  expect(message).toMatchObject({ text: '✅ recovered', buttons: [], files: [], edits: 1 });
});

test.each(['429', '5xx', 'drop'])('a %s neither loses a message nor doubles it', async (fault) => {
  const { discord, send, messages } = await start();
  discord.failNext(fault);
  expect(messages).toMatchObject([{ id: await send() }]);
});

test('a reply is sent even when what it answers was deleted', async () => {
  const { discord, send, messages } = await start();
  const replyTo = await send();
  await send({}, { replyTo });
  discord.deleteMessage(messages[0]);
  await send({}, { replyTo });
  expect(messages.map((message) => message.replyTo)).toEqual([replyTo, undefined]);
});

test('a rate-limited channel says how long to wait, and holds up no other', async () => {
  const { discord, send, messages } = await start();
  discord.rateLimit(88, 30);
  const [error, id] = await Promise.all([send({}, {}, '88').catch((thrown) => thrown), send()]);
  expect(error).toBeInstanceOf(SlowDown);
  expect(error.delay).toBeGreaterThanOrEqual(30_000);
  expect(messages).toMatchObject([{ id }]);
});

test('failures say whether the chat is gone, the message is refused, or it may work later', async () => {
  const { discord, platform, send } = await start();
  await expect(platform.edit('77', '1', alert)).rejects.toThrow(MessageRejected);
  await expect(send({}, {}, '404')).rejects.toThrow(ChatGone);
  discord.forbid(77);
  await expect(send()).rejects.toThrow(ChatGone);
  discord.forbid(discord.person(2002));
  await expect(send({}, {}, 'user/2002')).rejects.toThrow(ChatGone);

  discord.failNext('5xx', 10);
  const error = await send().catch((thrown) => thrown);
  expect(error.constructor.name).toBe('DiscordError');
  expect(inspect(error, { depth: null })).not.toContain(discord.token);
});

test('what people typed shows as typed', async () => {
  const { discord, send, messages } = await start();
  const typed = '**a** my_app_1 `b` ||c|| <@1> @everyone [d](https://x.example/a_b) \\ fd00:100::1';
  const text = `# ${typed}\n- e\n> f\n1. g https://x.example/a_b`;
  await send({
    title: typed,
    text,
    rows: [{ icon: '🔴', text: typed, detail: typed }],
    fields: [{ name: typed, value: typed }],
    footer: typed,
  });
  expect(messages[0].text).toBe(`🚨 ${typed}\n${text}\n\n🔴 ${typed}\n${typed}\n${typed}: ${typed}\n${typed}`);
  const { description } = discord.raw(messages[0]).embeds[0];
  expect(description).toContain('\\@everyone \\[d\\](https\\://x.example/a\\_b) \\\\ fd00\\:100::1');
  expect(description).toContain('1\\. g https://x.example/a_b');
});

test('a long message is split with nothing lost, and sending it again adds nothing', async () => {
  const { send, messages } = await start();
  const text = '_😀'.repeat(3000);
  const fields = Array.from({ length: 30 }, (_, n) => ({ name: `field ${n}`, value: n ? '' : '§'.repeat(3000) }));
  await send({ text, fields }, { nonce: 'same' });
  await send({ text, fields }, { nonce: 'same' });

  const all = messages.map((message) => message.text).join('');
  expect(all).toContain(text);
  expect(all.match(/§/g)).toHaveLength(3000);
  expect(all.match(/field \d+/g)).toHaveLength(30);
  expect(messages.flatMap(({ buttons }) => buttons)).toEqual(['Silence']);
  expect(messages.at(-1).buttons).toEqual(['Silence']);
});

test('what cannot be split is cut, and says so', async () => {
  const { platform, send, messages } = await start();
  const long = '*😀'.repeat(5000);
  const huge = {
    ...alert,
    title: long,
    footer: long,
    rows: Array(20).fill({ text: long, detail: long }),
    buttons: Array.from({ length: 220 }, (_, n) => ({ id: `b${n >> 1}`, label: long })),
    form: { id: 'f', fields: [] },
  };
  await platform.edit('77', await send(huge), huge);

  expect(messages).toHaveLength(5);
  for (const message of [messages[0], messages[4]]) {
    expect(message.text).toContain('too long for Discord');
    expect(message.text).toContain('no room for 10 more buttons');
    expect(message.buttons).toHaveLength(101);
    expect(message.buttons.at(-1)).toBe('Type an answer');
  }
});

test('a file that is too large or missing costs only itself', async () => {
  const { platform, send, messages } = await start();
  const files = [
    { name: 'big.tgz', bytes: Buffer.alloc(platform.fileLimit + 1) },
    { name: 'gone.tgz', path: `${fileURLToPath(import.meta.url)}.missing` },
    { name: 'small.txt', bytes: Buffer.from('hi') },
  ];
  await send({ files });
  expect(messages[0].files).toEqual([files[2]]);
  expect(messages[0].text).toMatch(/big\.tgz is not attached.*10 MiB.*\ngone\.tgz is not attached/);
});

test('routine news makes no sound in any of its parts', async () => {
  const { discord, send, messages } = await start();
  await send({ silent: true, text: 'word '.repeat(1000) });
  await send();
  expect(messages.map(discord.isSilent)).toEqual([true, true, false]);
});

test('a ping notifies its role alone, once, and also as plain text', async () => {
  const { discord, platform, send, messages } = await start();
  const outage = { ping: '9', text: '<@&8> @everyone' };
  const id = await send(outage);
  await platform.edit('77', id, { ...alert, ...outage });
  expect(discord.raw(messages[0])).toMatchObject({ content: '', allowed_mentions: { parse: [] } });
  expect(discord.raw(messages[0]).allowed_mentions.roles).toBeUndefined();

  discord.refuseEmbeds(77);
  await send(outage);
  await send(outage, {}, platform.directChat('2002'));
  expect([...messages, ...discord.person(2002).messages].map(discord.pinged)).toEqual([['9'], ['9'], []]);
});

test('a message is pinned and unpinned where the bot may', async () => {
  const { discord, platform, send, messages } = await start();
  const id = await send();
  const pin = async (pinned) => [await platform.pin('77', id, pinned), discord.isPinned(messages[0])];
  expect(await pin(true)).toEqual([true, true]);
  expect(await pin(false)).toEqual([true, false]);
  discord.deny(77, 'pin');
  expect(await pin(true)).toEqual([false, false]);
  discord.rateLimit(77, 30);
  await expect(pin(true)).rejects.toThrow(SlowDown);
});
