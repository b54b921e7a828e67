import { expect, test } from 'vitest';
import { StrangerLimit } from '../../../bot/dispatch/strangers.ts';
import { MINUTE, SECOND } from '../../../core/clock.ts';
import { collectParts } from '../../../core/status.ts';
import { StorageMonitor } from '../../../core/system/storage.ts';
import { GIB } from '../../../core/text/format.ts';
import { FakeClock } from '../../support/clock.ts';

function failingDatabase(heldWrites) {
  const database = {
    writeProblem: { kind: 'unwritable', reason: 'disk I/O error' },
    heldWrites,
    checks: 0,
    lostFile() {},
    takeUndoneEdit: () => false,
  };
  database.checkWrite = () => ++database.checks && database.writeProblem;
  const clock = new FakeClock();
  const disks = () => [{ directory: '/data', free: 50 * GIB, size: 100 * GIB }];
  return {
    database,
    clock,
    monitor: new StorageMonitor(database, disks, { raise() {}, clear() {} }, { post() {} }, clock),
  };
}

test.each([
  [10, 60],
  [60_000, 2],
  [1_000_000, 2],
])('with %i writes held, they are replayed %i times a minute', async (held, replays) => {
  const { database, clock, monitor } = failingDatabase(held);
  for (let passed = 0; passed < MINUTE; passed += SECOND) {
    monitor.review();
    expect(monitor.status()).toMatchObject([{ part: 'database', state: 'down' }]);
    await clock.advance(SECOND);
  }
  expect(database.checks).toBe(replays);
});

test('a disk with room is not blamed for being full', () => {
  const [{ detail }] = failingDatabase(1).monitor.status();
  expect(detail).toContain('read-only mount');
  expect(detail).not.toContain('Free some space');
});

test('strangers are ignored once many writes are held, and users never', () => {
  const { database, clock } = failingDatabase(100);
  const limit = new StrangerLimit({ roleOf: ({ role }) => role }, database, clock);
  const ignored = () => [{}, { role: 'viewer' }].map((sender) => limit.isIgnored(sender));
  expect(ignored()).toEqual([false, false]);
  database.heldWrites = 20_000;
  expect(ignored()).toEqual([true, false]);
});

test('a part that cannot be checked is red, and hides no other', () => {
  const unreadable = {
    status() {
      throw new Error('EIO: i/o error, scandir');
    },
  };
  expect(collectParts([unreadable, failingDatabase(1).monitor])).toMatchObject([
    { part: 'status', state: 'down', detail: 'EIO: i/o error, scandir' },
    { part: 'database', critical: true },
  ]);
});
