import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import type { ChatMessage } from '../../support/chat.ts';
import { startTerminal } from '../../support/terminal.ts';
import { digest } from './scripted.ts';

const UP = '\x1b[A';
const LEFT = '\x1b[D';
const root = mkdtempSync(join(tmpdir(), 'console-'));
const program = [process.execPath, join(root, 'test/adapters/console/program.js')];
let cwd = '';

beforeAll(() => {
  const options = '--ignoreConfig --noCheck --module nodenext --target es2023 --rewriteRelativeImportExtensions';
  const source = 'test/adapters/console/program.ts';
  execFileSync('node_modules/.bin/tsc', [...options.split(' '), '--rootDir', '.', '--outDir', root, source]);
  writeFileSync(join(root, 'package.json'), '{"type":"module"}');
});
beforeEach(() => {
  cwd = mkdtempSync(join(root, 'run-'));
});
afterAll(() => rmSync(root, { recursive: true }));

async function open(options = {}) {
  const terminal = startTerminal(program, { cwd, ...options });
  onTestFinished(() => terminal.close());
  await terminal.ready();
  const shows = (text: string) => vi.waitFor(() => expect(terminal.output()).toContain(text), { timeout: 10_000 });
  return { ...terminal, ...terminal.person, shows };
}

test('pasted lines are answered in order, and empty ones are not sent', async () => {
  const { type, shows, messages } = await open();
  type('one\r\n\r\n  \r/two\nthree\r');
  await shows('got three\n\n');
  expect(messages.map(({ text }) => text)).toEqual(['✅ got one', '✅ got /two', '✅ got three']);
});

test('an answer is told apart from the alerts, edits and log lines before it', async () => {
  const { say, press, messages, output } = await open();
  expect((await say('outage')).text).toBe('✅ The answer');
  expect(messages).toMatchObject([
    { id: '#1', text: '🚨 Still down', edits: 1 },
    { text: '🚨 Recovered', replyTo: '#1' },
    { text: '✅ The answer' },
  ]);
  expect(output()).toContain('· ✅ a log line');
  expect((await press(messages[0] as ChatMessage, 'Silence')).text).toBe('✅ pressed Silence-2');
});

test('an alert appears above a half-typed line that wraps, and the cursor stays put', async () => {
  const { say, type, shows, output } = await open({ columns: 30 });
  const pid = Number((await say('pid')).text.slice(2));
  type(`${'a'.repeat(25)}z${LEFT}`);
  await shows('aaaaaaz');
  process.kill(pid, 'SIGUSR2');
  await shows('Silence');
  type('y');
  await shows('yz');
  expect(output().replace(/\d\d:\d\d:\d\d/, 'time')).toBe(
    `gatehouse> pid\n✅ ${pid}\n\n· probe failed\ntime #1 🚨 Down\n[1] Silence\n\ngatehouse> ${'a'.repeat(19)}\naaaaaayz`,
  );
});

test('button numbers keep counting, and a label presses the latest', async () => {
  const { say, output } = await open();
  await say('remove');
  await say('remove');
  expect(output()).toContain('[4] Approve  [5] Cancel');
  expect((await say('2')).text).toBe('✅ pressed Cancel-2');
  expect((await say('APPROVE')).text).toBe('✅ pressed Approve-4');
  expect((await say('99')).text).toContain('There is no button [99]');
  expect((await say('status')).text).toBe('✅ got status');
});

const PAGE = (number: number, first = 1) =>
  `✅ Page ${number}\n  one\n  two\n${['Next', 'Change', 'Ask', 'Delete'].map((label, index) => `[${first + index}] ${label}`).join('  ')}\n\n`;

test('a screen is redrawn in place, with the same numbers', async () => {
  const { say, press, type, ready, output, messages } = await open({ columns: 80, rows: 8 });
  const screen = await say('browse');
  expect(await press(screen, 'Next')).toBe(screen);
  await ready();
  type('\r');
  await say('next');
  await ready();
  expect(output()).toBe(`gatehouse> browse\n${PAGE(3)}gatehouse> `);
  expect(messages).toHaveLength(1);
});

test.each([
  ['has scrolled out of the window', { rows: 6 }, '1'],
  ['is on a terminal that cannot redraw', { env: { TERM: 'dumb' } }, '1'],
  ['is above a line that wrapped', { columns: 50 }, `1${' '.repeat(50)}`],
])('a screen that %s is printed anew', async (_why, options, typed) => {
  const { say, output } = await open(options);
  await say('browse');
  await say(typed);
  expect(output()).toContain(PAGE(1));
  expect(output()).toContain(PAGE(2, 5));
});

test('a screen with an alert below it is printed anew', async () => {
  const { say, shows, output } = await open();
  const pid = Number((await say('pid')).text.slice(2));
  await say('browse');
  process.kill(pid, 'SIGUSR2');
  await shows('[5] Silence');
  await say('1');
  for (const kept of [PAGE(1), '[5] Silence', PAGE(2, 6)]) expect(output()).toContain(kept);
});

test('a change does not print its screen again, and retires only the buttons that went', async () => {
  const { say, output } = await open();
  await say('browse');
  expect((await say('change')).text).toBe('✅ Changed');
  expect(output()).not.toContain('Refreshed');
  expect((await say('2')).text).toContain('Button [2] no longer works: its screen has changed.');
  expect((await say('1')).text).toContain('Page 2');
});

test('the numbers of an answered question and of a decided approval are retired', async () => {
  const { say, output } = await open();
  await say('browse');
  await say('ask');
  await say('answer');
  expect((await say('1')).text).toContain('Button [1] no longer works: its question is closed.');

  await say('browse');
  for (const [decide, number] of [
    ['approve', 6],
    ['elsewhere', 7],
  ]) {
    await say('delete');
    await say(decide);
    expect((await say(`${number}`)).text).toContain('no longer works: its request has been decided.');
    expect(output()).toContain(`Delete it?\n[${number}] Approve`);
  }
});

test('lines wrap at spaces, and a link, a code and a button stay whole', async () => {
  const { say, output } = await open({ columns: 40 });
  await say('long');
  expect(output().split('\n').slice(1, 14)).toEqual([
    '· To become one, send the bot: /claim',
    '  ABCD-EFGH-JKMN',
    '✅ A title that is longer than the',
    '  window is',
    '  Open',
    '  https://t.me/GatehouseBot?start=AB now',
    '  app.lan',
    '    small print that goes on for more',
    '    than a line',
    '[1] Add a host  [2] Until I end it',
    '[3] LAN only',
    '[4] Back',
    '',
  ]);
});

test('an open form takes bare numbers and old labels as its answer', async () => {
  const { say } = await open();
  await say('remove');
  for (const [typed, answer] of [
    ['1', 'got 1'],
    ['Approve', 'got Approve'],
    ['[1]', 'pressed Approve-1'],
    ['back', 'pressed Back-7'],
  ] as const) {
    await say('ask');
    expect((await say(typed)).text).toBe(`✅ ${answer}`);
  }
});

test('a secret arrives whole and unseen, even when pasted ahead of its question', async () => {
  const { type, shows, raw } = await open();
  type('login\r@hunter2 x\r');
  await shows(await digest([Buffer.from('@hunter2 x')]));
  expect(raw()).not.toContain('hunter2');
  expect(readFileSync(join(cwd, 'history'), 'utf8')).toBe('login\n');
});

test('a secret is never taken for a command', async () => {
  const { say, raw } = await open();
  await say('late');
  expect((await say('hunter2')).text).toContain('expired');
  await say('login');
  expect((await say('/hunter2+K==')).text).toBe('✅ pressed form v');
  expect(raw()).not.toContain('hunter2');
});

test('history is private, outlives the run and skips sensitive lines', async () => {
  const first = await open();
  await first.say('status');
  await first.say('set token=hunter2');
  await first.ready();
  first.type(`${UP} again\r`);
  await first.shows('got status again');
  await first.close();
  expect(readFileSync(join(cwd, 'history'), 'utf8')).toBe('status\nstatus again\n');
  expect(statSync(join(cwd, 'history')).mode & 0o777).toBe(0o600);

  const second = await open();
  expect((await second.say(UP)).text).toBe('✅ got status again');
});

test('Tab completes a whole command', async () => {
  const { say } = await open();
  expect((await say('/ho\ta\tapp.lan a\ttl\ti\t')).text).toBe('✅ got /host add app.lan app.lan-pool tls=internal');
});

test('@path attaches a file, unless it is quoted', async () => {
  const { say } = await open();
  const bytes = Buffer.from('content');
  expect((await say('import', { name: 'my file', bytes })).text).toBe(
    `✅ got import\nmy file ${await digest([bytes])}`,
  );
  expect((await say('note="ask @bob" a@b')).text).toBe('✅ got note="ask @bob" a@b');
  expect((await say('import @missing')).text).toContain('There is no file at missing');
});

test('a reply file is saved where only its owner can read it', async () => {
  const { say, output } = await open();
  expect((await say('export')).files).toEqual([{ name: '../hosts.yaml', bytes: Buffer.from('hosts: []') }]);
  const path = /→ (.*)/.exec(output())?.[1] ?? '';
  expect([statSync(dirname(path)).mode & 0o777, statSync(path).mode & 0o777]).toEqual([0o700, 0o600]);
});

test('text cannot control the terminal or pass for a message or a button', async () => {
  const { say, messages } = await open();
  await say('hostile');
  expect(messages).toMatchObject([{ text: '✅ a�[2Jb c\n�]0;title�\n\n✅ Fake\n[9] Fake���', buttons: [] }]);
});

test.each([
  [{}, true],
  [{ NO_COLOR: '1' }, false],
  [{ TERM: 'dumb' }, false],
])('with %o, colour is %s', async (env, coloured) => {
  const { say, raw } = await open({ env });
  expect((await say('status')).text).toBe('✅ got status');
  expect(raw().includes('\x1b[0m')).toBe(coloured);
});

test.each(['exit\r', '/Quit\r', '\x04', 'half typed\x03'])('%j leaves', async (keys) => {
  const { type, exited } = await open();
  type(keys);
  expect(await exited).toBe(7);
});

test('Ctrl-C leaves while a command is running', async () => {
  const { type, shows, exited } = await open();
  type('hang\r');
  await shows('… Working');
  type('\x03');
  expect(await exited).toBe(7);
});

test('piped input is run to its end, in plain text', () => {
  const { stdout, status } = spawnSync(process.execPath, program.slice(1), {
    cwd,
    input: 'one\ntwo',
    encoding: 'utf8',
  });
  expect(stdout).toBe('gatehouse> one\n✅ got one\n\ngatehouse> two\n✅ got two\n\ngatehouse> \n');
  expect(status).toBe(7);
});
