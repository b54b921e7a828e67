import { expect, test } from 'vitest';
import { LABELS } from '../../commands/help/labels.ts';
import { TASKS } from '../../commands/help/tasks.ts';
import { nounOf } from '../../core/chat/command.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';

const SYNTAX = /(^|\s)\/[a-z]|\w=|[<[]/;

test('a task leads to its commands as buttons, with no syntax on the way', async () => {
  const world = await dispatchWorld();
  const { ann } = world;
  await world.run('/host add app.lan 10.0.0.1:80');
  const tasks = await ann.say('/help');
  expect(tasks.text).not.toMatch(SYNTAX);
  for (const { label } of TASKS) {
    const { text, message } = await ann.press(tasks, label);
    expect(message.title).toBe(label);
    expect(text).not.toMatch(SYNTAX);
  }
  await ann.press(tasks, 'Add or change a site');
  expect((await ann.tap('Add a host')).message.title).toBe('What is the site called?');
});

test('a noun alone is a menu or its own screen, and only a whole command is explained in syntax', async () => {
  const { ann, local } = await dispatchWorld();
  expect((await ann.say('/host')).text).not.toMatch(SYNTAX);
  expect(ann.chat.labels()).toContain('Add a host');
  expect((await ann.say('/backup')).message.title).toBe('No backups yet');
  expect((await ann.say('/help host add')).text).toContain('/host add <domain> <upstream>');
  expect((await local('exec').say('/help backup')).data.commands.map(({ name }) => name)).toContain('backup now');
});

test('a menu leaves out what would get nowhere', async () => {
  const world = await dispatchWorld();
  const offered = async (person, topic) => (await person.say(`/help ${topic}`)).message.rows.map(({ text }) => text);
  expect(await offered(world.ann, 'host')).toEqual(['Add a host', 'Hosts']);
  expect(await offered(world.ann, 'recovery')).not.toContain('Undo the last change');
  await world.run('/host add app.lan 10.0.0.1:80');
  expect(await offered(world.ann, 'recovery')).toContain('Undo the last change');
  expect(await offered(world.ann, 'host')).toContain('Remove a host');
  expect(await offered(world.ann, 'ban')).toEqual([]);
  expect(await offered(world.ann, 'protection')).not.toContain('Set a rate limit');
  expect(await offered(world.ann, 'waf')).toEqual([]);
  expect(await offered(world.ann, 'docker')).toEqual([]);
  expect(await offered(world.olga, 'config')).toEqual(['Export as YAML']);
  expect(await offered(world.ann, 'https')).toContain('Give credentials');
  expect(await offered(world.inChat(1, 'Ann', 'room'), 'https')).not.toContain('Give credentials');
});

test('no task hides a noun, and no two commands share a label', async () => {
  const nouns = (await dispatchWorld()).running.commands.map(nounOf);
  expect(TASKS.filter(({ topic }) => nouns.includes(topic))).toEqual([]);
  expect([...new Set(Object.values(LABELS))]).toEqual(Object.values(LABELS));
});
