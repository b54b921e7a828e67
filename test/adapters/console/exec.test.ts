import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { askBot, type ExecOptions, runExec } from '../../../adapters/console/exec-client.ts';
import { serveExec } from '../../../adapters/console/exec-server.ts';
import type { Dispatcher, Outcome } from '../../../core/chat/request.ts';
import { digest, digestAttachments, done, scripted } from './scripted.ts';

const log = { debug() {}, info() {}, warn() {}, error() {} };
let directory = '';
let socketPath = '';

beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), 'exec-'));
  socketPath = join(directory, 'exec.sock');
  return () => rmSync(directory, { recursive: true });
});

async function serve(script: Dispatcher['dispatch']) {
  const dispatch = vi.fn(script);
  const server = await serveExec({ socketPath, dispatcher: scripted(dispatch), log });
  onTestFinished(server.close);
  return { ...server, dispatch };
}

async function exec(command: string, options: Partial<ExecOptions> = {}, input = '') {
  const [stdout, stderr] = [new PassThrough(), new PassThrough()];
  const code = await runExec({ socketPath, command, stdin: Readable.from([input]), stdout, stderr, ...options });
  return { code, stdout: await text(stdout.end()), stderr: await text(stderr.end()) };
}

function file(name: string, bytes: Buffer | string): string {
  writeFileSync(join(directory, name), bytes);
  return join(directory, name);
}

test('a command runs as exec, with its answer on stdout and its progress on stderr', async () => {
  const { dispatch } = await serve(async ({ progress }) => {
    progress?.({ status: 'info', title: 'Looking' });
    return done('Hosts', { fields: [{ name: 'Total', value: '1' }], rows: [{ text: 'app.lan', detail: 'tls off' }] });
  });
  expect(await exec('host list')).toEqual({
    code: 0,
    stdout: '✅ Hosts\n  Total: 1\n  app.lan\n    tls off\n',
    stderr: '… Looking\n',
  });
  expect(dispatch.mock.lastCall?.[0]).toMatchObject({
    sender: { id: 'exec' },
    place: { channel: 'exec', chat: 'exec', private: true },
    input: { kind: 'text', text: '/host list' },
  });
});

test.each<[Outcome, number]>([
  ['usage', 2],
  ['failed', 1],
  ['denied', 1],
  ['not-found', 1],
])('outcome %s exits with %i and is summarised in JSON', async (outcome, expected) => {
  await serve(async () => ({ ...done('No', { text: 'Because' }), outcome, data: [] }));
  const { code, stdout } = await exec('x', { json: true });
  expect([code, JSON.parse(stdout)]).toEqual([expected, { outcome, title: 'No', text: 'Because' }]);
});

test('approval shows the preview and takes --yes', async () => {
  await serve(async ({ approve }) =>
    approve ? { ...done('Removed'), data: { removed: 1 } } : { ...done('Remove it?'), outcome: 'pending' },
  );
  expect(await exec('remove')).toEqual({
    code: 1,
    stdout: '✅ Remove it?\n',
    stderr: expect.stringContaining('--yes'),
  });
  const { code, stdout } = await exec('remove', { yes: true, json: true });
  expect([code, JSON.parse(stdout)]).toEqual([0, { removed: 1 }]);
});

test('a missing argument is bad usage', async () => {
  const form = { id: 'f', fields: [{ name: 'token', label: 'Token', required: true, secret: true }] };
  await serve(async () => ({ ...done('Which token?', { form }), outcome: 'pending' }));
  expect(await exec('dns set')).toMatchObject({ code: 2, stderr: expect.stringContaining('token=-') });
});

test('values given as - come from stdin, apart from the text', async () => {
  const { dispatch } = await serve(async () => done('Set'));
  await exec('/set key=- note="a=- b"', {}, 'line "1"\nline 2\n');
  await exec('/set id=- key=-', {}, 'a\r\nb\r\n');
  expect((await exec('/set id=- key=-', {}, 'a\n')).code).toBe(2);
  expect((await exec('/set key=-', {}, '')).code).toBe(2);
  expect(dispatch.mock.calls.map(([{ input }]) => input)).toEqual([
    { kind: 'text', text: '/set key=- note="a=- b"', values: { key: 'line "1"\nline 2' } },
    { kind: 'text', text: '/set id=- key=-', values: { id: 'a', key: 'b' } },
  ]);
});

test('attachments arrive intact when read at once, and again', async () => {
  const contents = [randomBytes(5_000_000), randomBytes(700_000), Buffer.alloc(0)];
  await serve(async (request) => ({
    ...done('Read'),
    data: [await digestAttachments(request), await digestAttachments(request)],
  }));
  const { stdout } = await exec('x', { json: true, files: contents.map((bytes, index) => file(`f${index}`, bytes)) });
  const expected = await Promise.all(contents.map(async (bytes, index) => `f${index} ${await digest([bytes])}`));
  expect(JSON.parse(stdout)).toEqual([expected, expected]);
});

test('a refusal gets through in the middle of an upload', async () => {
  await serve(async ({ attachments = [] }) => {
    for (const attachment of attachments) for await (const _ of await attachment.open()) break;
    return { ...done('Too large'), outcome: 'too-large' };
  });
  const files = [file('big', Buffer.alloc(5_000_000))];
  expect(await exec('x', { files })).toMatchObject({ code: 1, stderr: '✅ Too large\n' });
});

test('paths that cannot work are refused before the command runs', async () => {
  const { dispatch } = await serve(async () => done('Ran'));
  const missing = join(directory, 'no', 'such');
  for (const options of [{ files: [missing] }, { files: [directory] }, { out: missing }, { out: directory }]) {
    expect((await exec('x', options)).code).toBe(2);
  }
  expect(dispatch).not.toHaveBeenCalled();
});

test.each(['path', 'bytes'])('--out saves a file given as %s, for its owner only', async (kind) => {
  const bytes = randomBytes(1_000_000);
  const reply = kind === 'path' ? { name: 'a', path: file('a', bytes) } : { name: 'a', bytes };
  await serve(async () => done('Here', { files: [reply] }));
  const out = file('out', 'older');
  expect((await exec('x', { out })).code).toBe(0);
  expect(readFileSync(out).equals(bytes)).toBe(true);
  expect(statSync(out).mode & 0o777).toBe(0o600);
});

test.each([[[]], [[{ name: 'a', path: 'no-such-file' }]]])(
  'with files %j, --out fails and spoils nothing',
  async (files) => {
    await serve(async () => done('Here', { files }));
    const out = file('out', 'older');
    expect((await exec('x', { out })).code).toBe(1);
    expect(readFileSync(out, 'utf8')).toBe('older');
    expect(readdirSync(directory).sort()).toEqual(['exec.sock', 'out']);
  },
);

test('askBot gives the whole response, also after a caller that made no sense', async () => {
  const response = { ...done('Here', { files: [{ name: 'a', bytes: Buffer.from('b') }] }), data: { n: 1 } };
  await serve(async () => response);
  const confused = connect(socketPath).resume();
  confused.write('host list, please\n');
  await once(confused, 'close');
  expect(await askBot({ socketPath, command: 'x' })).toEqual(response);
});

test('the socket of a killed bot means not running, and the next bot replaces it', async () => {
  expect(await askBot({ socketPath, command: 'x' })).toBeUndefined();
  const killed = `net.createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))`;
  spawnSync(process.execPath, ['-e', killed, socketPath]);
  expect(existsSync(socketPath)).toBe(true);
  expect(await exec('x')).toMatchObject({ code: 3, stderr: expect.stringContaining('not running') });

  const { close } = await serve(async () => done('Up'));
  expect(statSync(socketPath).mode & 0o777).toBe(0o600);
  await expect(serve(async () => undefined)).rejects.toThrow('Another Gatehouse');
  expect((await exec('x')).code).toBe(0);
  await close();
  expect(existsSync(socketPath)).toBe(false);
});

test('a path too long for a socket is refused rather than cut short', async () => {
  socketPath = join(directory, 'x'.repeat(120));
  await expect(serve(async () => undefined)).rejects.toThrow('shorter data directory');
});

test('a bot that stops in mid-command is not reported as not running', async () => {
  const { dispatch, close } = await serve(() => new Promise(() => {}));
  const result = exec('x');
  await vi.waitFor(() => expect(dispatch).toHaveBeenCalled(), { timeout: 10_000 });
  await close();
  expect(await result).toMatchObject({ code: 1, stderr: expect.stringContaining('may have run') });
});
