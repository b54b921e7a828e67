import { request } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { startTelegram } from '../../support/telegram/stand-in.ts';

async function start(options?) {
  const telegram = await startTelegram(options);
  onTestFinished(() => telegram.close());
  async function call(method, parameters) {
    const isForm = parameters instanceof URLSearchParams;
    const { body } = await request(`${telegram.apiRoot}/bot${telegram.token}/${method}`, {
      method: 'POST',
      headers: { 'content-type': isForm ? 'application/x-www-form-urlencoded' : 'application/json' },
      body: isForm ? parameters.toString() : JSON.stringify(parameters),
    });
    return body.json();
  }
  return { telegram, call };
}

test('other clients can post, as a form or as JSON', async () => {
  const { telegram, call } = await start();
  await call('sendMessage', new URLSearchParams({ chat_id: '1001', text: 'a < b' }));
  await call('sendMessage', { chat_id: '1001', text: '<b>1 &#43; 1</b>', parse_mode: 'HTML', message_thread_id: '0' });
  expect(telegram.person(1001).messages.map(({ text }) => text)).toEqual(['a < b', '1 + 1']);
});

test.each([
  ['sendMessage', { text: 'x'.repeat(4097) }],
  ['sendMessage', { text: '<b>open', parse_mode: 'HTML' }],
  ['sendMessage', { text: 'a < b', parse_mode: 'HTML' }],
  ['sendMessage', { text: 'x', reply_markup: { inline_keyboard: [[{ text: 'x', callback_data: 'é'.repeat(33) }]] } }],
  ['setMyCommands', { commands: [{ command: 'Host add', description: 'x' }] }],
])('a %s over a limit is refused and recorded (%#)', async (method, parameters) => {
  const { telegram, call } = await start();
  expect(await call(method, { chat_id: 1001, ...parameters })).toMatchObject({ error_code: 400 });
  expect(telegram.violations).toHaveLength(1);
});

test('an update is delivered until it is confirmed', async () => {
  const { telegram, call } = await start();
  telegram.person(1001).send('/status');
  const { result } = await call('getUpdates', {});
  expect((await call('getUpdates', {})).result).toEqual(result);
  expect((await call('getUpdates', { offset: result[0].update_id + 1 })).result).toEqual([]);
});

test('with rate limits on, a flood gets a 429', async () => {
  const { call } = await start({ rateLimits: true });
  const answers = await Promise.all(Array.from({ length: 21 }, () => call('sendMessage', { chat_id: -77, text: 'x' })));
  expect(answers).toContainEqual(expect.objectContaining({ error_code: 429 }));
});
