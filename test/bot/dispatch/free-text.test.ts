import { describe, expect, it } from 'vitest';
import { dispatchWorld } from './world.ts';

const NAMES = [
  'jellyfin.test',
  'vaultwarden.test',
  'downloads.test',
  'authelia.test',
  'pi-one.test',
  'pi-two.test',
  'bücher.test',
  '*.apps.test',
];

async function withHosts() {
  const world = await dispatchWorld();
  await world.run(
    ...NAMES.map((name, n) => `/host add ${name} 10.0.0.1:${80 + n}`),
    '/host set jellyfin.test aliases=tv.test',
  );
  return world;
}

const titleOf = async (response) => (await response)?.message.title;

describe('a message that names a host', () => {
  it('opens its card', async () => {
    const { ann } = await withHosts();
    const cards = {
      'jellyfin.test': [
        ...[
          'is jellyfin down?',
          'jellyfin.test',
          'Jellyfin',
          'jelly',
          '/jellyfin',
          'tv',
          'host jellyfin',
          'status of jellyfin',
        ],
        ...[
          'https://jellyfin.test:8443/web/#/home',
          "what's up with “jellyfin?",
          "jellyfin's slow",
          'is the tv.test site up',
        ],
      ],
      'vaultwarden.test': ['is vault down?', 'warden', 'Vaultwarden.test.'],
      'xn--bcher-kva.test': ['bücher.test'],
      '*.apps.test': ['https://git.apps.test/'],
    };
    for (const [domain, messages] of Object.entries(cards))
      for (const text of messages) expect((await ann.say(text)).data?.domain, text).toBe(domain);
  });

  it('lists the hosts that share the part, and offers the one that a typo meant', async () => {
    const { ann } = await withHosts();
    await ann.say('.test');
    expect(ann.chat.labels()).toContain('pi-two.test');
    await ann.say('is jelyfin down?');
    expect((await ann.tap('jellyfin.test')).data.domain).toBe('jellyfin.test');
  });

  it('is answered in a group only in reply to the bot, and never tells a stranger', async () => {
    const world = await withHosts();
    const [ann, stranger] = [world.inChat(1, 'Ann', -5), world.inChat(9, 'Sam', -5)];
    const reply = (person, text) => person.send({ kind: 'text', text }, { repliesToBot: true });
    expect(await ann.say('is jellyfin down?')).toBeUndefined();
    expect(await reply(ann, 'thanks, that was quick')).toBeUndefined();
    expect(await reply(ann, 'host disable nothing')).toBeUndefined();
    expect(await reply(stranger, 'jellyfin')).toBeUndefined();
    expect((await reply(ann, 'is jellyfin down?')).data.domain).toBe('jellyfin.test');
    const alone = world.inChat(9, 'Sam');
    expect((await alone.say('jellyfin')).text).toBe((await alone.say('nothing')).text);
  });
});

it('verb and noun work in either order, and in the plural', async () => {
  const { ann } = await withHosts();
  const same = {
    '/host add': ['add host', '/add host', 'Add a new host', '/hosts add', 'new site'],
    '/host list': ['/hosts', 'hosts', 'list hosts', 'list my sites', '/list host'],
    '/group list': ['groups'],
    '/user list': ['people', '/users'],
    '/history': ['show history'],
    '/start': ['hi', 'Hello!'],
  };
  for (const [line, others] of Object.entries(same)) {
    const title = await titleOf(ann.say(line));
    for (const text of others) {
      await ann.say('/cancel');
      expect(await titleOf(ann.say(text)), text).toBe(title);
    }
    await ann.say('/cancel');
  }
});

it('free text changes nothing, even where it reads as a command', async () => {
  const world = await withHosts();
  const stored = () =>
    ['entities', 'users', 'silences', 'backups'].map((table) => world.db.all(`SELECT * FROM ${table}`));
  const before = stored();
  const messages = [
    'remove jellyfin',
    'undo',
    'undo 3',
    'backup now',
    'disable host jellyfin.test',
    'user add telegram:9 admin',
  ];
  for (const text of [...messages, 'host set jellyfin.test compress=on']) {
    await world.ann.say(text);
    expect(stored(), text).toEqual(before);
  }
  await world.ann.tap('Approve');
  expect(world.state.host.get('jellyfin.test').compress).toBe(true);
  expect((await world.local('console').say('host set jellyfin.test compress=off')).outcome).toBe('done');
});

it.each([
  ['/hots set jellyfin.test compress=on', '/host set'],
  ['/host sett jellyfin.test compress=on', '/host set'],
  ['/host set jelyfin.test compress=on', 'jellyfin.test'],
  ['/host set https://jelyfin.test/ compress=on', 'jellyfin.test'],
  ['/host set jellyfin.test compres=on', 'compress'],
  ['/host set jellyfin.test compress=on tls=intrnal', 'internal'],
])('the "Did you mean" for %s is a button that does it', async (line, label) => {
  const world = await withHosts();
  expect((await world.ann.say(line)).text).toContain(`Did you mean ${label}?`);
  await world.ann.tap(label);
  expect(world.state.host.get('jellyfin.test').compress).toBe(true);
});

it.each([
  ['host set jelyfin.test compress=on', 'jellyfin.test'],
  ['host set jellyfin.test compres=on', 'compress'],
])('the "Did you mean" for the free text "%s" still previews the change', async (line, label) => {
  const world = await withHosts();
  expect((await world.ann.say(line)).text).not.toContain('Usage');
  await world.ann.tap(label);
  expect(world.state.host.get('jellyfin.test').compress).toBe(false);
  await world.ann.tap('Approve');
  expect(world.state.host.get('jellyfin.test').compress).toBe(true);
});

it('an expired preview loses its buttons, and asking again previews it again', async () => {
  const world = await withHosts();
  const { messageId } = await world.ann.say('host set jellyfin.test compress=on');
  await world.clock.advance(16 * 60_000);
  await world.ann.tap('Approve');
  expect(world.ann.chat.labels(messageId)).toEqual(['Ask again', 'Back']);
  await world.ann.tap('Ask again');
  expect(world.state.host.get('jellyfin.test').compress).toBe(false);
  await world.ann.tap('Approve');
  expect(world.state.host.get('jellyfin.test').compress).toBe(true);
});

it('an unknown command with options is refused, though it names a host', async () => {
  const { ann } = await withHosts();
  expect((await ann.say('/host edit jellyfin.test tls=off')).text).toMatch(/^There is no such command/);
});

it('a bad value is explained without the name of its argument, except to a script', async () => {
  const world = await withHosts();
  const line = '/host add new.test 10.0.0.1:99999';
  expect((await world.ann.say(line)).text).toMatch(/^Port 99999 is out of range/);
  expect((await world.local('exec').say(line)).text).toMatch(/^Not understood\nupstream: Port 99999/);
});

it('the offer of a full name takes another name, or a typed cancel', async () => {
  const { ann } = await withHosts();
  await ann.say('/host add photos');
  expect((await ann.say('cancel')).text).toBe('Cancelled');
  await ann.say('/host add photos');
  expect((await ann.say('photos.lan')).text).toContain('Name: photos.lan');
});

it('talk in a group does not answer an open question, and a reply to the bot does', async () => {
  const world = await withHosts();
  const ann = world.inChat(1, 'Ann', -5);
  await ann.say('/host set jellyfin.test');
  await ann.tap('Other names');
  expect(await ann.say('lunch')).toBeUndefined();
  expect(world.state.host.get('jellyfin.test').aliases).toEqual(['tv.test']);
  await ann.send({ kind: 'text', text: 'tv.test,films.test' }, { repliesToBot: true });
  expect(world.state.host.get('jellyfin.test').aliases).toContain('films.test');
});

it('a remark is not taken for a command', async () => {
  const { ann } = await withHosts();
  for (const text of ['is it down?', 'ok', 'thank you', 'the cat', 'status of nothing'])
    expect((await ann.say(text)).text, text).toBe('That names no host or command.');
});
