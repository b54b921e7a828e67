import { readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { HOUR } from '../../core/clock.ts';
import { setting } from '../../core/model/setting.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';

/** It is nine in the morning, and a host was added after the night's backup. */
async function morningAfter() {
  const world = await dispatchWorld();
  await world.run('/host add app.lan 10.0.0.1:80');
  await world.clock.advance(new Date(2026, 0, 7, 3, 30).getTime() - world.clock.now());
  const { name } = await world.running.backups.take('scheduled');
  await world.clock.advance(5.5 * HOUR);
  await world.run('/host add new.lan 10.0.0.2:80');
  return { world, ann: world.ann, name };
}

test("last night's backup is restored in four taps from home", async () => {
  const { world, ann } = await morningAfter();
  await ann.say('/start');
  const { text } = await ann.tap('Backups');
  expect(text).toContain('Schedule: every day at 03:30\nLast: Last night, 03:30');
  expect(text).not.toMatch(/tar\.gz|[0-9a-f]{12}/);
  await ann.tap('Last night, 03:30');
  expect(ann.chat.labels()).toEqual(['Restore', 'Verify', 'Send', 'Delete', 'Back', 'Home']);
  await ann.tap('Restore');
  expect((await ann.tap('Approve')).message.title).toBe('Restored the backup of 7 Jan 2026, 03:30');
  expect([...world.state.host.keys()]).toEqual(['app.lan']);
});

test('backups of one minute have labels of their own, and one without its file can only be deleted', async () => {
  const { world, ann, name } = await morningAfter();
  await world.run('/backup now', '/backup now');
  rmSync(world.running.backups.pathOf(name));
  await ann.say('/backup list');
  expect(ann.chat.labels().slice(0, 3)).toEqual(['Today, 09:00 (2)', 'Today, 09:00', 'Last night, 03:30']);
  await ann.tap('Last night, 03:30');
  expect(ann.chat.labels()).toEqual(['Delete', 'Back', 'Home']);
  await ann.tap('Delete');
  expect((await ann.tap('Back')).message.title).toBe('2 backups');
});

test('/restore alone is a picker that takes an upload too, and a usage error for a script', async () => {
  const { world, ann, name } = await morningAfter();
  expect((await world.local('exec').say('/restore')).outcome).toBe('usage');
  expect((await ann.say('/restore')).message).toMatchObject({
    status: 'info',
    title: 'Which backup do you want to restore?',
  });
  expect(ann.chat.labels()).toEqual(['Last night, 03:30', 'Upload an archive', 'Cancel']);
  await ann.tap('Upload an archive');
  await ann.say('', readFileSync(world.running.backups.pathOf(name)));
  await ann.tap('Approve');
  expect([...world.state.host.keys()]).toEqual(['app.lan']);
});

test.each([
  ['weekly', '30 3 * * 0', 'every Sunday at 03:30'],
  ['Daily', '30 3 * * *', 'every day at 03:30'],
  ['4:05', '5 4 * * *', 'every day at 04:05'],
  ['0 4 1 * *', '0 4 1 * *', 'custom (0 4 1 * *)'],
  ['off', 'off', 'off'],
])('/backup schedule %s is stored as %s, and reads as %s', async (typed, cron, words) => {
  const world = await dispatchWorld();
  expect((await world.run(`/backup schedule ${typed}`)).data.cron).toBe(cron);
  expect((await world.ann.say('/backup list')).text).toContain(`Schedule: ${words}\n`);
});

test('the schedule is changed by taps, or by typing until it is right', async () => {
  const world = await dispatchWorld();
  const { ann } = world;
  await ann.say('/backup list');
  await ann.tap('Schedule');
  expect(ann.chat.labels()).toEqual(['Weekly', 'Off', 'Cancel']);
  await ann.tap('Weekly');
  expect(ann.chat.text(0)).toContain('every Sunday at 03:30');
  await ann.tap('Schedule');
  expect((await ann.say('25:00')).outcome).toBe('usage');
  await ann.say('22:00');
  expect(setting(world.state, 'backup.schedule')).toBe('0 22 * * *');
});
