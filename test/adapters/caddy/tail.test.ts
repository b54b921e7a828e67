import { appendFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { proxyEventOf, requestOf } from '../../../adapters/caddy/log-lines.ts';
import { Tail } from '../../../adapters/caddy/tail.ts';
import { eventually, scratchDirectory } from '../../support/servers.ts';

async function begin() {
  const [path, lines] = [join(scratchDirectory(), 'caddy.log'), []];
  const tail = new Tail(path, (line) => lines.push(line));
  onTestFinished(() => tail.close());
  await tail.poll();
  async function append(bytes) {
    appendFileSync(path, bytes);
    await tail.poll();
  }
  return { path, lines, tail, append };
}

test('the first line of a new file is heard without a poll', async () => {
  const { path, lines, tail } = await begin();
  writeFileSync(path, 'first\n');
  await eventually(() => expect(lines).toEqual(['first']));
  expect(tail.problem).toBeUndefined();
});

test('so is that of a file that follows a rotated or deleted one', async () => {
  const { path, lines, append } = await begin();
  await append('first\n');
  for (const [n, remove] of [() => renameSync(path, `${path}.1`), () => rmSync(path)].entries()) {
    remove();
    await appendFile(path, `${n}\n`);
    await eventually(() => expect(lines.at(-1)).toBe(`${n}`));
  }
  expect(lines).toEqual(['first', '0', '1']);
});

test('a line comes whole, however it was cut', async () => {
  const { lines, append } = await begin();
  for (const byte of Buffer.from('né\n')) await append(Buffer.of(byte));
  await append(`${'x'.repeat(200_000)}\nunfinished`);
  expect(lines).toEqual(['né', 'x'.repeat(200_000)]);
});

test('no line is lost or repeated across rotation, truncation and deletion', async () => {
  const { path, lines, append } = await begin();
  await append('one\n');
  renameSync(path, `${path}.1`);
  appendFileSync(`${path}.1`, 'two\n');
  await append('three\nhalf');
  writeFileSync(path, '');
  await append('four, longer than all before it\n');
  rmSync(path);
  await append('five\n');
  expect(lines).toEqual(['one', 'two', 'three', 'four, longer than all before it', 'five']);
});

test.each([
  ['Get "http://a:80/": dial tcp: lookup a on 127.0.0.53:53: read: connection refused', 'name'],
  ['Get "http://a:80/timeout": EOF', 'closed'],
  ['Get "http://a:80/": context canceled', undefined],
])("a failed check of Caddy's is read by its cause: %s", (error, kind) => {
  const logger = 'http.handlers.reverse_proxy.health_checker.active';
  expect(proxyEventOf({ logger, msg: 'HTTP request failed', host: 'a:80', error })?.cause.kind).toBe(kind);
});

test.each([
  ['http://ann:hush@a.lan/b?c', '/b'],
  ['/né\u202e\u009b', '/né%E2%80%AE%C2%9B'],
])('a request for %j has the path %s', (uri, path) => {
  expect(requestOf({ request: { uri } }).path).toBe(path);
});

test('no line is lost or repeated when a file is rotated again and again while it is read', async () => {
  const { path, lines, tail } = await begin();
  const written = Array.from({ length: 300 }, (_, n) => String(n));
  for (const [n, line] of written.entries()) {
    await appendFile(path, `${line}\n`);
    // Each file is opened before it is rotated, as one of 10 MB is.
    if (n % 50 === 0) await tail.poll();
    if (n % 50 === 49) renameSync(path, `${path}.${n}`);
  }
  await tail.poll();
  expect(lines).toEqual(written);
});

test('the last line of a flood, and the next, are heard without a poll', async () => {
  const { path, lines } = await begin();
  for (let n = 0; n < 300; n++) await appendFile(path, `${n}\n`);
  await eventually(() => expect(lines).toHaveLength(300));
  await appendFile(path, 'later\n');
  await eventually(() => expect(lines.at(-1)).toBe('later'));
});
