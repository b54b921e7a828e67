import { setMaxListeners } from 'node:events';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { TelegramError } from '../../../adapters/telegram/errors.ts';
import { Pacer, Superseded } from '../../../adapters/telegram/pacer.ts';
import { systemClock } from '../../../core/clock.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** When each of these messages, all queued at once, may be sent. */
async function sendTimes(chats: number[]) {
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  const pacer = new Pacer(systemClock, signal);
  const start = Date.now();
  const times = Promise.all(chats.map((chat) => pacer.alert(chat, async () => Date.now() - start)));
  await vi.runAllTimersAsync();
  return times;
}

test('a chat gets a burst and then one a second, and delays no other', async () => {
  expect(await sendTimes([1, 1, 1, 1, 1, 2])).toEqual([0, 0, 0, 1000, 2000, 0]);
});

test('a group never gets more than twenty in a minute', async () => {
  const times = await sendTimes(Array(100).fill(-77));
  expect(times[19]).toBe(17_000);
  expect(Math.min(...times.slice(20).map((time, index) => time - times[index]))).toBeGreaterThan(60_000);
});

test('all chats together get thirty a second', async () => {
  const times = await sendTimes(Array.from({ length: 70 }, (_, index) => index + 1));
  expect([times[29], times[30], times[59], times[60]]).toEqual([0, 1200, 1200, 2400]);
});

test('however many replies wait in a group, five alerts still go out within seconds', async () => {
  const pacer = new Pacer(systemClock, new AbortController().signal);
  const start = Date.now();
  const elapsed = async () => Date.now() - start;
  const replies = Promise.all(Array.from({ length: 100 }, () => pacer.reply(-77, elapsed)));
  await vi.advanceTimersByTimeAsync(0);
  const alerts = Promise.all(Array.from({ length: 5 }, () => pacer.alert(-77, elapsed)));
  await vi.runAllTimersAsync();
  expect(await alerts).toEqual([1000, 2000, 3000, 4000, 5000]);
  const times = [...(await replies), ...(await alerts)].sort((a, b) => a - b);
  expect(Math.min(...times.slice(20).map((time, index) => time - times[index]))).toBeGreaterThan(60_000);
});

test('after a reply earns a 429, an alert goes first and the replies follow one by one', async () => {
  const pacer = new Pacer(systemClock, new AbortController().signal);
  const start = Date.now();
  const elapsed = async () => Date.now() - start;
  const limited = new TelegramError('Too Many Requests', 429, { retry_after: 10 });
  await expect(pacer.reply(1, () => Promise.reject(limited))).rejects.toBe(limited);
  const replies = Promise.all(Array.from({ length: 5 }, () => pacer.reply(1, elapsed)));
  await vi.advanceTimersByTimeAsync(10_000);
  expect(await pacer.alert(1, elapsed)).toBe(10_000);
  await vi.runAllTimersAsync();
  expect(await replies).toEqual([11_000, 11_000, 11_000, 12_000, 13_000]);
});

test('of the edits that wait for one message only the last is made, and the others use up nothing', async () => {
  const pacer = new Pacer(systemClock, new AbortController().signal);
  const start = Date.now();
  const edit = (id: number) => pacer.reply(-77, async () => Date.now() - start, id).catch((error) => error);
  for (let tap = 0; tap < 15; tap++) expect(await edit(1)).toBe(0);
  expect(pacer.replyDelay(-77)).toBe(60_200);
  const waiting = Promise.all([...Array.from({ length: 20 }, () => edit(1)), edit(2)]);
  await vi.runAllTimersAsync();
  expect(await waiting).toEqual([...Array(19).fill(expect.any(Superseded)), 60_200, 60_200]);
  expect(pacer.replyDelay(-77)).toBe(0);
});
