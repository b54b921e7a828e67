import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { BOT } from '../../support/telegram/state.ts';
import { done, gate, startBot, typed } from './harness.ts';

test('a message says who sent it, where and when', async () => {
  const { ann, requests } = await startBot();
  await ann.send('/status', { sentAt: 1_700_000_000_000 }).answer;
  expect(requests).toMatchObject([
    {
      sender: { id: 'telegram:1001', name: 'User 1001' },
      place: { channel: 'telegram', chat: '1001', private: true },
      input: { kind: 'text', text: '/status' },
      sentAt: 1_700_000_000_000,
    },
  ]);
});

test('a topic is part of the place and gets the answer, but a chain of replies is not', async () => {
  const { telegram, requests } = await startBot();
  expect((await telegram.person(1001, 77, 5).say('/status')).topic).toBe(5);
  await telegram.person(1001, 77).send('/status', { raw: { message_thread_id: 9 } }).answer;
  expect(requests.map(({ place }) => place)).toMatchObject([{ chat: '-77/5', private: false }, { chat: '-77' }]);
});

test("the bot's name is dropped from a command, and a command for another bot is ignored", async () => {
  const { telegram, requests } = await startBot(undefined, { privacy: false });
  const ann = telegram.person(1001, 77);
  ann.send('/status@OtherBot');
  await ann.say('/host@gatehousebot add me@app.lan');
  expect(requests.map(typed)).toEqual(['/host add me@app.lan']);
});

test.each(['forwarded', 'edited', 'anonymous'])('a command that is %s is not run, and is told why', async (how) => {
  const { telegram, requests } = await startBot(undefined, { privacy: false });
  const ann = telegram.person(1001, 77);
  ann.send('just chatting', { [how]: true });
  const answer = await ann.send('/host remove app.lan', { [how]: true }).answer;
  expect(answer.text).toMatch(new RegExp(`Not run\n.*${how.slice(0, 4)}`, 'i'));
  expect(ann.messages).toEqual([answer]);
  expect(requests).toEqual([]);
});

test.each([
  { viaBot: true },
  { channelPost: true },
  { anonymous: true, raw: { is_automatic_forward: true } },
  { raw: { from: { id: 5, is_bot: true, first_name: 'Bot' } } },
  { raw: { text: undefined, sticker: {} } },
])('a message with %j is ignored', async (overrides) => {
  const { ann, requests } = await startBot();
  ann.send('/host remove app.lan', overrides);
  await ann.say('/status');
  expect(requests.map(typed)).toEqual(['/status']);
  expect(ann.messages).toHaveLength(1);
});

test('a redelivery keeps its id, and a reused update id does not bring one back', async () => {
  const { telegram, ann, requests } = await startBot();
  await telegram.restartUpdateIds();
  await ann.say('/status');
  await telegram.redeliver();
  await telegram.restartUpdateIds();
  await ann.say('/status');
  const [first, again, next] = requests.map(({ deliveryId }) => deliveryId);
  expect(requests).toHaveLength(3);
  expect(again).toBe(first);
  expect(next).not.toBe(first);
});

test('fifty commands are dispatched in order, and none waits for a slow one', async () => {
  const slow = gate();
  const { ann, requests } = await startBot(async (request) => {
    if (typed(request) === '/slow') await slow.opened;
    return done(typed(request));
  });
  const lines = Array.from({ length: 50 }, (_, index) => `/host show ${index}`);
  const last = ann.say('/slow');
  const answers = await Promise.all(lines.map((line) => ann.say(line)));
  slow.open();
  expect(answers.map(({ text }) => text)).toEqual(lines.map((line) => `✅ ${line}`));
  expect((await last).text).toBe('✅ /slow');
  expect(requests.map(typed)).toEqual(['/slow', ...lines]);
});

test.each(['/restore', ''])('a document with the caption "%s" is fetched only when opened', async (caption) => {
  const { ann, requests, called } = await startBot();
  const bytes = Buffer.from([0, 255, 13, 10, 128]);
  await ann.say(caption, { name: 'backup.tar', bytes });
  const [attachment] = requests[0].attachments;
  expect([typed(requests[0]), attachment.name]).toEqual([caption, 'backup.tar']);
  expect(called('getFile')).toEqual([]);
  expect(await buffer(await attachment.open())).toEqual(bytes);
});

test('a document that is too large or out of reach is refused in words', async () => {
  const { telegram, ann, requests } = await startBot();
  await ann.say('/restore', { name: 'huge', bytes: Buffer.alloc(20 * 1024 * 1024 + 1) });
  await ann.say('/restore', { name: 'small', bytes: Buffer.alloc(1) });
  const [huge, small] = requests.flatMap(({ attachments }) => attachments);
  await expect(huge.open()).rejects.toMatchObject({ failure: 'too-large' });
  telegram.setReachable(false);
  await expect(small.open()).rejects.toMatchObject({ failure: 'unavailable' });
});

test("only a reply to one of the bot's own messages counts as one", async () => {
  const { telegram, requests } = await startBot(undefined, { privacy: false });
  const ann = telegram.person(1001, 77, 5);
  const replyTo = await ann.say('/status');
  await ann.send('app.lan', { replyTo }).answer;
  for (const quoted of [
    { from: BOT, forum_topic_created: { name: 'Alerts', icon_color: 0 } },
    { from: { id: 99, is_bot: true, first_name: 'Other', username: 'OtherBot' } },
  ])
    await ann.send('app.lan', { raw: { reply_to_message: { message_id: 5, ...quoted } } }).answer;
  expect(requests.map(({ repliesToBot }) => repliesToBot)).toEqual([false, true, false, false]);
});

test('a mention with an id becomes that id, and a username stays as typed', async () => {
  const { ann, requests } = await startBot();
  const text = '/user@GatehouseBot add 😀 Bob Ray @cat Di';
  const entity = (type, words, user?) => ({ type, offset: text.indexOf(words), length: words.length, user });
  const entities = [
    entity('text_mention', 'Bob Ray', { id: 2002, first_name: 'Bob', last_name: 'Ray' }),
    entity('mention', '@cat'),
    entity('text_mention', 'Di', { id: 3003, first_name: 'Di' }),
  ];
  await ann.send(text, { raw: { entities } }).answer;
  expect(requests.map(typed)).toEqual(['/user add 😀 telegram:2002 @cat telegram:3003']);
  expect(requests[0].mentioned).toEqual([
    { id: 'telegram:2002', name: 'Bob Ray' },
    { id: 'telegram:3003', name: 'Di' },
  ]);
});

test('losing and regaining the right to post is reported for a group and its topics, and a promotion is not', async () => {
  const { telegram, accessChanges } = await startBot();
  for (const member of [
    { status: 'administrator' },
    { status: 'left' },
    { status: 'member' },
    { status: 'restricted', is_member: true, can_send_messages: false },
  ])
    await telegram.setMembership(-77, member);
  expect(accessChanges.map(({ problem }) => problem)).toEqual([
    'The bot was removed from the group',
    undefined,
    'The bot may not send messages there',
  ]);
  expect(['-77', '-77/5', '-771', '77'].filter(accessChanges[0].affects)).toEqual(['-77', '-77/5']);
});
