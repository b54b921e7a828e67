import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { threadId } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { Refusal } from '../../core/errors.ts';
import { inWorkerIfLarge } from '../../core/worker.ts';
import { scratchDirectory } from '../support/servers.ts';

/** Runs this body of a function on a thread, with its arguments as `args`. */
function onThread(body, ...args) {
  const path = join(scratchDirectory(), 'work.mjs');
  writeFileSync(path, `export async function work(...args) { ${body} }`);
  const work = () => 'It ran on the main thread.';
  return inWorkerIfLarge(pathToFileURL(path).href, work, () => true)(...args);
}

test('a small input starts no thread', async () => {
  const work = inWorkerIfLarge(
    'file:///missing.js',
    () => threadId,
    () => false,
  );
  expect(await work()).toBe(threadId);
});

test('other work runs while the thread is busy', async () => {
  const flag = new Int32Array(new SharedArrayBuffer(4));
  const started = async () => void setImmediate(() => Atomics.store(flag, 0, 7));
  const body = 'await args[1](); while (Atomics.load(args[0], 0) === 0); return args[0][0]';
  expect(await onThread(body, flag, started)).toBe(7);
});

test('a function among the arguments is called where it came from, as often as needed', async () => {
  const asked = [];
  const double = async (number) => asked.push(number) && number * 2;
  expect(await onThread('return args[0](await args[0](args[1]))', double, 3)).toBe(12);
  expect(asked).toEqual([3, 6]);
});

test('a refusal crosses to the thread and back whole', async () => {
  const buttons = [{ label: 'Hosts', command: 'host list' }];
  const error = await onThread('await args[0]()', async () => {
    throw new Refusal('too-large', 'Import it in parts.', buttons);
  }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(Refusal);
  expect(error).toMatchObject({ failure: 'too-large', message: 'Import it in parts.', buttons });
});

test.each([
  ['throws', 'null.field', /reading 'field'/],
  ['exits', 'process.exit(3)', /ended with code 3/],
  ['returns what cannot be copied', 'return () => 1', /could not be cloned/],
  ['is no valid module', '{', /Unexpected/],
])('work that %s is an error, and no refusal', async (_how, body, message) => {
  const error = await onThread(body).catch((thrown) => thrown);
  expect(error.message).toMatch(message);
  expect(error).not.toBeInstanceOf(Refusal);
});

test('of many large inputs at once, two get a thread and the rest wait, also for one that fails', async () => {
  const workers = [];
  const alive = [];
  const note = (worker) => alive.push(workers.push(worker) && workers.filter(({ threadId }) => threadId > 0).length);
  process.on('worker', note);
  onTestFinished(() => void process.off('worker', note));
  const ended = await Promise.allSettled(['null.field', 'process.exit(1)', 'return 3'].map((body) => onThread(body)));
  expect(ended.map(({ value }) => value)).toEqual([undefined, undefined, 3]);
  expect(Math.max(...alive)).toBe(2);
});

test('the thread has ended when its result arrives, even if it left a timer', async () => {
  const workers = [];
  const note = (worker) => workers.push(worker);
  process.on('worker', note);
  onTestFinished(() => void process.off('worker', note));
  await onThread('setInterval(() => {}, 1000)', async () => {});
  expect(workers.map((worker) => worker.threadId)).toEqual([-1]);
});
