import { expect, it } from 'vitest';
import { dispatchWorld } from './world.ts';

const SECRET = 'correct-horse';

async function withLongList() {
  const world = await dispatchWorld();
  await world.run(...Array.from({ length: 20 }, (_, n) => `/host add app${n}.test 10.0.0.1:${80 + n}`));
  world.redactor.add(SECRET);
  return world;
}

function expectNotStored({ db }, text) {
  for (const table of ['actions', 'audit'])
    expect(JSON.stringify(db.all(`SELECT * FROM ${table}`))).not.toContain(text);
}

it.each([SECRET, 'password=hunter2', 'a1b2c3d4e5f6a7b8c9d0e1f2'])(
  'a search for %s is refused and deleted',
  async (text) => {
    const world = await withLongList();
    await world.ann.say('/host list');
    await world.ann.tap('Search');
    const response = await world.ann.say(text);
    expect(response).toMatchObject({ outcome: 'usage', sensitive: true });
    expect(response.text).not.toContain(text);
    expectNotStored(world, text);
  },
);

it('a search finds no part of a secret that its list masks', async () => {
  const world = await withLongList();
  await world.run(`/host add app.test ${SECRET}:80`);
  await world.ann.say('/host list');
  await world.ann.tap('Search');
  expect((await world.ann.say('correct-h')).text).toContain('No match');
});

it('a "Did you mean" button stores no other value that is wrong', async () => {
  const world = await withLongList();
  await world.ann.say('/host set app1.test tls=intrnal compress=hunter2');
  expect(world.ann.chat.labels()).toContain('internal');
  expectNotStored(world, 'hunter2');
});
