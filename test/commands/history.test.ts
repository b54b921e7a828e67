import { expect, test } from 'vitest';
import { dispatchWorld } from '../bot/dispatch/world.ts';

async function withChanges() {
  const world = await dispatchWorld();
  await world.run('/host add app.lan 10.0.0.1:80', '/host add other.lan 10.0.0.2:80');
  await world.ann.say('/host set app.lan compress=on');
  await world.run('/target add app.lan 10.0.0.3:80', '/auth basic app.lan ann first-password');
  return world;
}

test('a row says what changed and who did it, with no syntax', async () => {
  const { ann } = await withChanges();
  const { message, text } = await ann.say('/history');
  expect(message.rows[2]).toEqual({
    text: '#3 Change host app.lan',
    detail: expect.stringMatching(/^compress: off → on\nAnn · Today, \d\d:\d\d$/),
  });
  expect(text).not.toMatch(/\/host|=/);
});

test('host= keeps the changes to a host, its targets and its login, also after it is removed', async () => {
  const world = await withChanges();
  const ids = async (host) => (await world.run(`/history host=${host}`)).data.changes.map(({ id }) => id);
  expect(await ids('app.lan')).toEqual([5, 4, 3, 1]);
  await world.run('/host remove other.lan');
  expect(await ids('other.lan')).toEqual([6, 2]);
  expect((await world.ann.say('/history host=apq.lan')).text).toContain('There is no host apq.lan');
});

test('a change offers Undo only to someone for whom it would work', async () => {
  const { ann, olga } = await withChanges();
  const offersUndo = async (person, id) => {
    await person.press(await person.say('/history'), `#${id}`);
    return person.chat.labels().includes('Undo');
  };
  expect(await offersUndo(ann, 5)).toBe(true);
  expect(await offersUndo(olga, 5)).toBe(false);
  expect(await offersUndo(olga, 4)).toBe(true);
  expect(await offersUndo(ann, 1)).toBe(false);
});
