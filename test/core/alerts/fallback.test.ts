import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { wireAccess } from '../../../bot/wiring/access.ts';
import { wireAlerting } from '../../../bot/wiring/alerting.ts';
import { ChatClosed, ChatGone, MessageRejected, SlowDown } from '../../../core/chat/platform.ts';
import { HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { Redactor } from '../../../core/secrets.ts';
import { FakeClock } from '../../support/clock.ts';
import { scratchDirectory } from '../../support/servers.ts';

const ADMINS = ['telegram:ann', 'telegram:bob', 'discord:cy'];
const outage = (title = 'Down', rest = {}) => ({
  kind: 'health',
  hosts: ['a.lan'],
  reply: { status: 'error', title },
  ...rest,
});
const backup = { kind: 'backup', reply: { status: 'ok', title: 'Backup', files: [{ name: 'b.age', path: 'b.age' }] } };

/** Alerts go to the Telegram group `team` alone. `fail` sees each attempt, and may throw or hang. */
function begin({ admins = ADMINS, channels = ['telegram', 'discord'], filter = {}, team = true } = {}) {
  const db = new Database(join(scratchDirectory(), 'test.db')).migrate();
  db.run('PRAGMA synchronous = OFF');
  onTestFinished(() => db.close());
  const clock = new FakeClock();
  const app = {
    db,
    clock,
    redactor: new Redactor(),
    kv: sqliteKeyValues(db),
    log: { warn() {} },
    config: { GATEHOUSE_ADMINS: admins },
  };
  const platforms = channels.map((channel) => ({
    channel,
    directChat: (user) => user,
    connection: () => ({ state: world.down.has(channel) ? 'down' : 'connected' }),
    async send(chat, message) {
      if (world.down.has(channel)) throw new Error('unreachable');
      await world.fail(chat, message);
      world.got[chat] = [...(world.got[chat] ?? []), message.title];
      return String(world.got[chat].length);
    },
    async edit(chat, id, message) {
      await world.fail(chat, message);
      world.got[chat][id - 1] = message.title;
    },
  }));
  const world = {
    db,
    clock,
    got: {},
    down: new Set(),
    fail() {},
    failIn(chats, error) {
      world.fail = (chat) => chats.includes(chat) && Promise.reject(error);
    },
    subscribe: (channel, chat, rest) =>
      world.subscriptions.subscribe({ channel, chat, name: chat }, { kinds: [], hosts: [], byAdmin: true, ...rest }),
    part: () => world.status()[0],
    start() {
      const { start, ...alerting } = wireAlerting(app, platforms, () => ['a.lan', 'b.lan']);
      Object.assign(world, alerting);
      wireAccess(app, world, platforms);
      world.outbox.start();
    },
  };
  world.start();
  if (team) world.subscribe('telegram', 'team', filter);
  world.subscriptions.unsubscribe({ channel: 'discord', chat: 'cy' }, true);
  return world;
}

test.each([new ChatGone('kicked'), new MessageRejected('no'), new ChatClosed('closed'), new SlowDown(HOUR)])(
  'an alert that meets %s goes to every admin at once, and only once',
  async (error) => {
    const world = begin();
    world.failIn(['team'], error);
    world.alerts.post(outage());
    await world.clock.advance(1);
    expect(world.got).toEqual({ ann: ['Down'], bob: ['Down'], cy: ['Down'] });
    await world.clock.advance(3 * MINUTE);
    expect(world.got).toEqual({ ann: ['Down'], bob: ['Down'], cy: ['Down'] });
    expect(world.part()).toMatchObject({ state: 'down', critical: false });
  },
);

test('the admins are left alone when another chat takes it, even after a restart', async () => {
  const world = begin();
  world.subscribe('telegram', 'slow');
  world.subscribe('telegram', 'gone');
  world.fail = (chat) => chat !== 'team' && Promise.reject(chat === 'gone' ? new ChatGone('no') : new Error('502'));
  world.alerts.post(outage());
  await world.clock.advance(SECOND);
  await world.outbox.stop();
  world.start();
  await world.clock.advance(5 * MINUTE);
  expect(world.got).toEqual({ team: ['Down'] });
});

test('while a platform is down the other one is told, across a restart, and its return repeats nothing', async () => {
  const world = begin();
  world.down.add('telegram');
  world.ongoing.raise('it', outage());
  await world.clock.advance(10 * SECOND);
  expect(world.got).toEqual({});
  await world.outbox.stop();
  world.start();
  await world.clock.advance(30 * SECOND);
  expect(world.got).toEqual({ cy: ['Down'] });

  world.down.clear();
  await world.clock.advance(MINUTE);
  world.ongoing.clear('it', 'Up');
  await world.clock.advance(MINUTE);
  expect(world.got).toEqual({ cy: ['Over: Down', 'Up'], team: ['Over: Down', 'Up'] });
  expect(world.part().state).toBe('ok');
});

test('an outage that ends before it is passed on reaches the admins with its end', async () => {
  const world = begin();
  world.down.add('telegram');
  world.ongoing.raise('it', outage());
  world.ongoing.clear('it', 'Up');
  await world.clock.advance(MINUTE);
  expect(world.got).toEqual({ cy: ['Over: Down', 'Up'] });
});

test('when every chat refuses, each is tried once and the status is critical until one takes an alert', async () => {
  const world = begin();
  const tried = [];
  world.fail = (chat) => tried.push(chat) && Promise.reject(new ChatGone('blocked'));
  world.alerts.post(outage());
  await world.clock.advance(HOUR);
  expect([tried.sort(), world.outbox.depth]).toEqual([['ann', 'bob', 'cy', 'team'], 0]);
  expect(world.part()).toMatchObject({ state: 'down', critical: true });
  world.fail = () => {};
  world.alerts.post(outage());
  await world.clock.advance(1);
  expect(world.part()).toMatchObject({ state: 'ok', critical: false });
});

test('an outbox that is stuck for two minutes is critical', async () => {
  const world = begin({ channels: ['telegram'] });
  world.down.add('telegram');
  world.alerts.post(outage());
  await world.clock.advance(MINUTE);
  expect(world.part().state).toBe('ok');
  await world.clock.advance(2 * MINUTE);
  expect(world.part()).toMatchObject({ state: 'down', critical: true, detail: expect.stringContaining('3 min') });
});

test.each([{ kinds: ['backup'] }, { hosts: ['b.lan'] }])(
  'an outage that %j leaves out goes to the admins',
  async (filter) => {
    const world = begin({ filter, channels: ['telegram'] });
    world.ongoing.raise('it', outage());
    world.ongoing.clear('it', 'Up');
    world.alerts.post({ kind: 'certificate', hosts: ['a.lan'], reply: { status: 'ok', title: 'Renewed' } });
    await world.clock.advance(1);
    expect(world.got).toEqual({ ann: ['Over: Down', 'Up'], bob: ['Over: Down', 'Up'] });
    expect(world.part()).toMatchObject({ state: 'down', critical: false });
    world.subscribe('telegram', 'rest', { kinds: ['health'], hosts: ['*.lan'] });
    expect(world.part().state).toBe('ok');
  },
);

test('a bot with no platform, or that nobody has claimed, only warns', () => {
  expect(begin({ channels: [] }).part().state).toBe('warning');
  const world = begin({ admins: [] });
  world.subscriptions.unsubscribe({ channel: 'telegram', chat: 'team' }, true);
  expect(world.part()).toMatchObject({ state: 'warning', instruction: expect.stringContaining('/claim') });
});

test('with admins by a Discord role alone, an alert chat that refuses is critical', async () => {
  const world = begin({ admins: ['discord-role:9'] });
  world.failIn(['team'], new ChatGone('kicked'));
  world.alerts.post(outage());
  await world.clock.advance(1);
  expect(world.part()).toMatchObject({ state: 'down', critical: true });
});

test("an admin's first message mends the private chat that the bot could not start", async () => {
  const world = begin({ admins: ['telegram:ann'], channels: ['telegram'], team: false });
  world.failIn(['ann'], new ChatGone('chat not found'));
  world.alerts.post(outage());
  await world.clock.advance(1);
  expect(world.part()).toMatchObject({ state: 'down', critical: true });
  world.subscriptions.onAdminMessage({ channel: 'telegram', chat: 'ann', name: 'Ann' }, 'telegram:ann');
  expect(world.part().state).toBe('ok');
});

test('a refusal that the first release stored counts', () => {
  const world = begin({ admins: ['telegram:ann'], channels: ['telegram'], team: false });
  world.db.run("UPDATE subscriptions SET settings = json_set(settings, '$.problem', 'blocked')");
  expect(world.part()).toMatchObject({ state: 'down', critical: true });
});

test('an upload that hangs holds up no alert, and starts after those that wait', async () => {
  const world = begin();
  const seen = [];
  world.fail = (_, { title, files }) => seen.push(title) && files && new Promise(() => {});
  world.alerts.post(backup);
  world.alerts.post(outage('First'));
  await world.clock.advance(1);
  world.alerts.post(outage('Second'));
  await world.clock.advance(1);
  expect([seen, world.got]).toEqual([['First', 'Backup', 'Second'], { team: ['First', 'Second'] }]);
});

test.each([new Error('timed out'), new ChatGone('Missing Permissions')])(
  'a file that meets %s is told of once',
  async (error) => {
    const world = begin();
    world.fail = (_, { files }) => files && Promise.reject(error);
    world.alerts.post(backup);
    await world.clock.advance(HOUR);
    expect(world.got).toEqual({ team: ['Backup: the file could not be sent here'] });
    expect([world.outbox.depth, world.part().state]).toEqual([0, 'ok']);
  },
);

test('an edit that keeps failing delays no alert', async () => {
  const world = begin();
  world.fail = (_, { title }) => title === 'Edited' && Promise.reject(new Error('500'));
  world.alerts.post(outage('First', { topic: 'it' }));
  world.alerts.edit('it', { status: 'ok', title: 'Edited' });
  await world.clock.advance(MINUTE);
  world.alerts.post(outage('Second'));
  await world.clock.advance(1);
  expect(world.got).toEqual({ team: ['First', 'Second'] });
});

test('an alert that alone keeps failing lets the next ones pass', async () => {
  const world = begin({ admins: [] });
  world.fail = (_, { title }) => title === 'First' && Promise.reject(new Error('500'));
  for (const title of ['First', 'Second', 'Third']) world.alerts.post(outage(title));
  await world.clock.advance(30 * SECOND);
  expect([world.got, world.outbox.depth]).toEqual([{ team: ['Second', 'Third'] }, 0]);
});

test('entries stored by the first release are delivered', async () => {
  const world = begin();
  await world.outbox.stop();
  for (const [id, { reply }] of [backup, outage()].entries()) {
    const letter = JSON.stringify({ action: 'send', message: reply, id: `e${id}`, at: world.clock.now() });
    world.db.run("INSERT INTO outbox (id, channel, chat, letter) VALUES (?, 'telegram', 'team', ?)", `e${id}`, letter);
  }
  world.start();
  await world.clock.advance(1);
  expect(world.got).toEqual({ team: ['Down', 'Backup'] });
});
