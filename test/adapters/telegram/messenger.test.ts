import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { TelegramError } from '../../../adapters/telegram/errors.ts';
import { ChatGone, ChatMoved, MessageRejected, SlowDown } from '../../../core/chat/platform.ts';
import { eventually } from '../../support/servers.ts';
import { done, gate, note, startBot } from './harness.ts';

const alert = note('app.lan is down');
const options = { nonce: 'n1' };

test('a message is posted to its topic, replied to and edited', async () => {
  const { telegram, platform } = await startBot();
  const id = await platform.send('-77/5', alert, options);
  await platform.send('-77/5', note('Recovered'), { nonce: 'n2', replyTo: id });
  await platform.edit('-77/5', id, note('Was down'));
  expect(telegram.person(1001, 77).messages).toMatchObject([
    { id, topic: 5, text: '✅ Was down', linkPreviews: false },
    { topic: 5, replyTo: id },
  ]);
});

test('an unchanged edit and a reply to a deleted message both succeed', async () => {
  const { platform, ann } = await startBot();
  const id = await platform.send(platform.directChat('1001'), alert, { ...options, replyTo: '999' });
  await platform.edit('1001', id, alert);
  expect(ann.messages).toMatchObject([{ id, edits: 0 }]);
});

test('a blocked chat, a deleted topic and a malformed address are gone', async () => {
  const { telegram, platform } = await startBot();
  telegram.block(1001);
  telegram.deleteTopic(-77, 5);
  for (const chat of ['1001', '-77/5', 'ann']) {
    await expect(platform.send(chat, alert, options)).rejects.toBeInstanceOf(ChatGone);
  }
});

test('a group that became a supergroup has moved, topic and all', async () => {
  const { telegram, platform } = await startBot();
  const to = `${telegram.migrate(-77)}/5`;
  const error = await platform.send('-77/5', alert, options).catch((error) => error);
  expect(error).toBeInstanceOf(ChatMoved);
  expect(error.to).toBe(to);
  await platform.send(to, alert, options);
  expect(telegram.person(1001, 77).messages).toHaveLength(1);
});

test('an edit of a deleted message and a file that is too large are rejected', async () => {
  const { platform } = await startBot();
  await expect(platform.edit('1001', '999', alert)).rejects.toBeInstanceOf(MessageRejected);
  const files = [{ name: 'huge', bytes: Buffer.alloc(platform.fileLimit + 1) }];
  await expect(platform.send('1001', note('Backup', { files }), options)).rejects.toBeInstanceOf(MessageRejected);
});

test.each([
  ['429', SlowDown, 1000],
  ['5xx', TelegramError, undefined],
  ['drop', TelegramError, undefined],
] as const)('a %s is left to the caller, without the token', async (fault, type, delay) => {
  const { telegram, platform, ann } = await startBot();
  telegram.failNext(fault);
  const error = await platform.send('1001', alert, options).catch((error) => error);
  expect(error).toBeInstanceOf(type);
  expect(error.delay).toBe(delay);
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain(telegram.token);
  expect(ann.messages).toEqual([]);
});

test('a retry of a long message sends only the parts that are missing', async () => {
  const { telegram, platform, ann, clock } = await startBot();
  const long = note('Log', { text: [...'abcde'].map((letter) => `${letter.repeat(1800)}\n`.repeat(2)).join('') });
  // With time stopped, pacing holds back the fourth part until the fault is in place.
  const { now } = clock;
  clock.now = () => 0;
  const first = platform.send('1001', long, options);
  await eventually(() => expect(ann.messages).toHaveLength(3));
  telegram.failNext('429');
  clock.now = now;
  await expect(first).rejects.toBeInstanceOf(SlowDown);
  const id = await platform.send('1001', long, options);
  expect(ann.messages.map(({ text }) => text.at(-1))).toEqual([...'abcde']);
  expect(ann.messages.at(-1).id).toBe(id);
});

test('an alert is not taken for the answer to a command', async () => {
  const slow = gate();
  const { platform, ann } = await startBot(() => slow.opened.then(() => done('Status')));
  const answer = ann.say('/status');
  await platform.send('1001', alert, options);
  slow.open();
  expect((await answer).text).toBe('✅ Status');
});

test('a routine message makes no sound, and nor do its files', async () => {
  const { platform, ann, called } = await startBot();
  await platform.send('1001', alert, options);
  const files = [{ name: 'backup.tar', bytes: Buffer.alloc(1) }];
  await platform.send('1001', note('Backed up', { silent: true, files }), options);
  expect([ann.messages[0].silent, ann.messages.at(-1).silent]).toEqual([false, true]);
  expect(called('sendDocument')).toMatchObject([{ parameters: { disable_notification: 'true' } }]);
});

test('a message is pinned without a sound and unpinned, where the bot may', async () => {
  const { telegram, platform, called } = await startBot();
  const id = await platform.send('-77/5', alert, options);
  const [board] = telegram.person(1001, 77).messages;
  expect([await platform.pin('-77/5', id, true), board.pinned]).toEqual([true, true]);
  expect(called('pinChatMessage')).toMatchObject([{ parameters: { disable_notification: true } }]);
  expect([await platform.pin('-77/5', id, false), board.pinned]).toEqual([true, false]);
  await expect(platform.pin('-77/5', '999', true)).rejects.toBeInstanceOf(MessageRejected);
  telegram.forbidPinning(-77);
  expect([await platform.pin('-77/5', id, true), board.pinned]).toEqual([false, false]);
});
