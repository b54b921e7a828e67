import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { embedsOf } from '../../../adapters/discord/embeds.ts';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { prune } from '../../../adapters/sqlite/prune.ts';
import { render } from '../../../adapters/telegram/render.ts';
import { wireAlerting } from '../../../bot/wiring/alerting.ts';
import { wireBoards } from '../../../bot/wiring/boards.ts';
import { boardView } from '../../../commands/board/view.ts';
import { ChatClosed, ChatGone, ChatMoved, MessageRejected, SlowDown } from '../../../core/chat/platform.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { Jobs } from '../../../core/jobs.ts';
import { Redactor } from '../../../core/secrets.ts';
import { FakeClock } from '../../support/clock.ts';
import { textOf } from '../../support/gatehouse.ts';
import { scratchDirectory } from '../../support/servers.ts';

const GROUP = { channel: 'telegram', chat: 'group', name: 'Ops', private: false };
const ALERT = { reply: { status: 'error', title: 'Broken' } };
const hostsNamed = (names) => ({ host: new Map(names.map((domain) => [domain, { domain }])) });

/** Real boards, outbox and SQLite. `fault` is called before each request to the platform, and may throw or wait. */
async function begin(place = GROUP) {
  const db = new Database(join(scratchDirectory(), 'test.db')).migrate();
  db.run('PRAGMA synchronous = OFF');
  const clock = new FakeClock();
  const errors = [];
  const log = { warn() {}, error: (entry) => errors.push(entry) };
  const app = { db, kv: sqliteKeyValues(db), redactor: new Redactor(), clock, log };
  const world = { db, clock, down: false, role: 'operator', messages: [], fault: () => undefined };
  const messenger = {
    channel: 'telegram',
    async send(chat, message) {
      await world.fault('send', chat);
      return String(world.messages.push({ chat, ...message, titles: [] }) - 1);
    },
    async edit(chat, id, message) {
      await world.fault('edit', chat);
      Object.assign(world.messages[id], { text: undefined, rows: undefined, buttons: undefined }, message).titles.push(
        message.title,
      );
    },
    async pin(chat, id, pinned) {
      await world.fault('pin', chat);
      world.messages[id].pinned = pinned;
      return true;
    },
  };
  const health = { conditionOf: ({ domain }) => (world.down && domain === 'b.lan' ? 'down' : 'up') };
  const parts = () => [
    { part: 'hosts', name: '2 hosts', state: world.down ? 'down' : 'ok', detail: '' },
    { part: 'backups', name: 'Backups', state: 'ok', detail: `The last was at ${clock.now()}.` },
  ];
  let jobs;
  world.start = async () => {
    const alerting = wireAlerting(app, [messenger], () => []);
    const source = { state: hostsNamed(['a.lan', 'b.lan']) };
    Object.assign(world, alerting, wireBoards(app, alerting, { roleOf: () => world.role }, source, health, parts), {
      start: world.start,
    });
    jobs = new Jobs(clock, log);
    await world.delivery.start(jobs);
  };
  world.crash = () => Promise.all([jobs.stop(), world.outbox.stop()]);
  world.stop = () => Promise.all([jobs.stop(), world.delivery.stop()]);
  world.turn = (down, wait = 5 * SECOND) => {
    world.down = down;
    return clock.advance(wait);
  };
  world.failWith = (error, only = undefined) => {
    world.fault = (call, chat) => {
      if (error && (only?.(call, chat) ?? true)) throw error;
    };
  };
  onTestFinished(() => {
    db.close();
    expect(errors).toEqual([]);
  });
  await world.start();
  expect(await world.boards.open(place, 'telegram:3')).toEqual({ outcome: 'pinned' });
  world.board = world.messages[0];
  return world;
}

test('it is edited only on a change, worst host first, and says when', async () => {
  const { board, clock, turn } = await begin();
  expect(board).toMatchObject({ title: 'All is well', silent: true, pinned: true });
  await clock.advance(20 * MINUTE);
  expect(board.titles).toEqual([]);
  const before = board.footer;
  await turn(true);
  expect(textOf(board)).toMatch(/1 down, 1 up\nb.lan is down\na.lan\nLast changed 5 Jan 2026/);
  expect([board.status, board.titles.length, board.footer === before]).toEqual(['error', 1, false]);
});

test('flapping costs a few edits a minute, yet the board is never green for long while a host is down', async () => {
  const { board, turn } = await begin();
  for (let round = 0; round < 100; round++) {
    await turn(true, 6 * SECOND);
    expect(board.status).toBe('error');
    await turn(false, 6 * SECOND);
  }
  expect(board.titles.length).toBeLessThan(2 * 20 + 5);
  await turn(false, MINUTE);
  expect(board.status).toBe('ok');
});

test('while the platform is away one edit waits, and only the newest is delivered', async () => {
  const { board, turn, failWith, outbox } = await begin();
  failWith(new Error('unreachable'));
  for (let round = 0; round < 9; round++) await turn(round % 2 === 0, 70 * SECOND);
  expect(outbox.depth).toBe(1);
  failWith(undefined);
  await turn(true, 20 * SECOND);
  expect(board.titles).toEqual(['1 thing needs attention']);
});

test.each([
  ['hangs', () => new Promise(() => {})],
  ['is told to slow down', () => Promise.reject(new SlowDown(HOUR))],
])('an edit that %s delays no alert', async (_, fail) => {
  const world = await begin();
  world.subscriptions.subscribe(GROUP, { kinds: [], hosts: [] });
  world.fault = (call) => call === 'edit' && fail();
  await world.turn(true);
  world.alerts.post(ALERT);
  await world.clock.advance(0);
  expect(world.messages.map(({ title }) => title)).toEqual(['All is well', 'Broken']);
});

test('an alert that is stuck does not keep the board green', async () => {
  const { board, subscriptions, alerts, failWith, turn } = await begin();
  subscriptions.subscribe(GROUP, { kinds: [], hosts: [] });
  failWith(new Error('unexplained'), (call) => call === 'send');
  alerts.post(ALERT);
  await turn(true, MINUTE);
  expect(board.status).toBe('error');
});

test('a stop says so, and the next start takes the same message up again', async () => {
  const { board, messages, stop, start, clock } = await begin();
  await stop();
  expect(board).toMatchObject({ title: 'Gatehouse is stopped', buttons: undefined });
  await start();
  await clock.advance(0);
  expect([board.title, messages.length]).toEqual(['All is well', 1]);
});

test('a board in its stored format is taken up', async () => {
  const { db, board, crash, start, turn } = await begin();
  await crash();
  const stored = '[{"channel":"telegram","chat":"group","name":"Ops","topic":"board 1","messageId":"0"}]';
  sqliteKeyValues(db).set('boards', stored);
  await start();
  await turn(true);
  expect(board.status).toBe('error');
});

test('a green edit that a crash left waiting is never sent', async () => {
  const world = await begin();
  await world.turn(true);
  world.failWith(new Error('unreachable'));
  await world.turn(false, 10 * SECOND);
  await world.crash();
  world.failWith(undefined);
  world.down = true;
  await world.start();
  await world.clock.advance(MINUTE);
  expect(world.board.titles).toEqual(['1 thing needs attention', '1 thing needs attention']);
});

test('it outlasts the pruning of sent messages and buttons, and its chat turning alerts off', async () => {
  const world = await begin();
  const { db, clock, board, turn, failWith } = world;
  await world.crash();
  await clock.advance(89 * DAY);
  world.boards.renewButtons();
  await clock.advance(2 * DAY);
  prune(db, clock.now());
  expect(world.actions.find(board.buttons[0].id)).toMatchObject({ command: 'status' });

  await world.start();
  await clock.advance(10 * SECOND);
  failWith(new Error('unreachable'));
  await turn(true);
  world.subscriptions.unsubscribe(GROUP, true);
  failWith(undefined);
  await turn(true, 30 * SECOND);
  expect([board.status, world.messages.length]).toEqual(['error', 1]);
});

test('a deleted board is given up, with one note that can post it again', async () => {
  const { messages, failWith, turn, boards, outbox } = await begin();
  failWith(new MessageRejected('message to edit not found'), (call) => call === 'edit');
  await turn(true);
  await turn(false, 10 * MINUTE);
  expect(messages).toMatchObject([{ pinned: false }, { silent: true, buttons: [{ label: 'Post it again' }] }]);
  expect([boards.close(GROUP), outbox.depth]).toEqual([false, 0]);
});

test.each([ChatClosed, ChatGone])('edits that its chat refuses are told once, and tried again: %o', async (Refused) => {
  const { board, messages, subscriptions, failWith, turn } = await begin();
  subscriptions.subscribe({ ...GROUP, chat: 'other' }, { kinds: [], hosts: [] });
  failWith(new Refused('no right'), (_, chat) => chat === GROUP.chat);
  await turn(true, 20 * MINUTE);
  expect(messages.slice(1)).toMatchObject([{ chat: 'other', title: 'The board in Ops is out of date' }]);
  failWith(undefined);
  await turn(true, 6 * MINUTE);
  expect(board.status).toBe('error');
});

test('it follows a group that becomes a supergroup', async () => {
  const { messages, failWith, turn } = await begin();
  failWith(new ChatMoved('super'), (_, chat) => chat === GROUP.chat);
  await turn(true, 10 * SECOND);
  expect(messages[1]).toMatchObject({ chat: 'super', status: 'error', pinned: true });
  await turn(false, 10 * SECOND);
  expect(messages.map(({ chat, status }) => `${chat} ${status}`).slice(1)).toEqual(['super ok']);
});

test('a board in a private chat closes when its owner loses their role', async () => {
  const world = await begin({ ...GROUP, private: true });
  world.role = undefined;
  await world.turn(true);
  expect(world.board).toMatchObject({ titles: ['This board is closed'], rows: undefined, pinned: false });
});

test('a chat that refuses a new board is not left with one', async () => {
  const { boards, failWith } = await begin();
  failWith(new ChatGone('kicked'));
  expect(await boards.open(GROUP, 'telegram:3')).toEqual({ outcome: 'refused', reason: 'kicked' });
  expect(boards.close(GROUP)).toBe(false);
});

test("Caddy's trouble is shown above the hosts that it puts in doubt", () => {
  const caddy = { part: 'caddy', name: 'Caddy: unreachable', state: 'down' };
  expect(textOf(boardView(hostsNamed(['a.lan']), { conditionOf: () => 'unknown' }, [caddy]))).toMatch(
    /needs attention\n.*Caddy: unreachable\n.*\na.lan is not known to be up$/,
  );
});

test('5,000 hosts with long names fit one message, which counts those left out', () => {
  const names = Array.from({ length: 5000 }, (_, index) => `*.${index}.${'long-name.'.repeat(20)}lan`);
  const parts = Array.from({ length: 20 }, () => ({ part: 'other', name: 'x'.repeat(100), state: 'down' }));
  const conditionOf = ({ domain }) => (domain.includes('99.') ? 'unknown' : 'up');
  const view = { ...boardView(hostsNamed(names), { conditionOf }, parts), buttons: [] };
  expect(view.rows.at(-1).text).toBe('…and 4,970 more: 20 not known to be up, 4,950 up');
  expect([render(view, { inGroup: true }).length, embedsOf(view, 5).length]).toEqual([1, 1]);
});
