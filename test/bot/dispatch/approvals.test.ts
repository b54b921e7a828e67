import { join } from 'node:path';
import { pino } from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { wireAccess } from '../../../bot/wiring/access.ts';
import { wireAlerting } from '../../../bot/wiring/alerting.ts';
import { wireDispatcher } from '../../../bot/wiring/dispatcher.ts';
import { command } from '../../../core/chat/command.ts';
import { MINUTE } from '../../../core/clock.ts';
import { Redactor } from '../../../core/secrets.ts';
import { FakeClock } from '../../support/clock.ts';
import { scratchDirectory } from '../../support/servers.ts';

function setUp() {
  const db = new Database(join(scratchDirectory(), 'test.db')).migrate();
  onTestFinished(() => db.close());
  const clock = new FakeClock();
  const sender = { id: 'telegram:1001', name: 'Ann' };
  const place = { channel: 'telegram', chat: '1001', name: 'Ann', private: true };
  const config = { GATEHOUSE_ADMINS: [sender.id] };
  const basics = {
    config,
    db,
    clock,
    kv: sqliteKeyValues(db),
    redactor: new Redactor(),
    log: pino({ enabled: false }),
  };
  const runs = [];
  const wipe = command({
    name: 'wipe',
    help: 'Wipe it',
    role: 'operator',
    approval: () => ({ reply: { status: 'info', title: 'Wipe it?' }, bindings: [] }),
    run() {
      runs.push(clock.now());
      return { reply: { status: 'info', title: 'Wiped' } };
    },
  });
  const start = () => {
    const alerting = wireAlerting(basics, []);
    return wireDispatcher(basics, [wipe], wireAccess(basics, alerting, []), alerting, { onChange() {} });
  };
  // A new dispatcher for each request, so that nothing here rests on what a restart would lose.
  const send = (input) => start().dispatch({ sender, place, input });
  return {
    clock,
    runs,
    ask: () => send({ kind: 'text', text: '/wipe' }),
    press: ({ message }, label) =>
      send({ kind: 'press', id: message.buttons.find((button) => button.label === label).id }),
  };
}

it('runs once what is approved in the last moment of its 15 minutes', async () => {
  const { clock, runs, ask, press } = setUp();
  const asked = await ask();
  expect(asked.message.footer).toContain('expires in 15 min');
  await clock.advance(15 * MINUTE - 1);
  const presses = await Promise.all([press(asked, 'Approve'), press(asked, 'Approve')]);
  expect(presses.map(({ outcome }) => outcome)).toEqual(['done', 'conflict']);
  expect(runs).toHaveLength(1);
});

it('runs nothing once expired, and offers to ask again with a new approval', async () => {
  const { clock, runs, ask, press } = setUp();
  const asked = await ask();
  await clock.advance(15 * MINUTE);
  const late = await press(asked, 'Approve');
  expect(JSON.stringify(late.message)).toContain('expired after 15 min');
  const again = await press(late, 'Ask again');
  expect((await press(asked, 'Approve')).outcome).toBe('conflict');
  expect(runs).toEqual([]);
  await press(again, 'Approve');
  expect(runs).toHaveLength(1);
});

it('cannot approve what was cancelled', async () => {
  const { runs, ask, press } = setUp();
  const asked = await ask();
  await press(asked, 'Cancel');
  expect(JSON.stringify((await press(asked, 'Approve')).message)).toContain('already cancelled by Ann');
  expect(runs).toEqual([]);
});
