import { describe, expect, it } from 'vitest';
import { DAY, MINUTE } from '../../core/clock.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';

async function start() {
  const world = await dispatchWorld({ privateChats: true });
  async function ask(id, name = `Guest ${id}`, room = undefined) {
    const guest = world.inChat(id, name, room);
    const answer = await guest.press(await guest.say('/status'), 'Request access');
    await world.clock.advance(0);
    return { guest, answer };
  }
  const requestsTo = async (chat) =>
    (await world.postedTo(chat)).filter(({ message }) => message.title.startsWith('Access request'));
  const roleOf = (id) => world.running.users.roleOf({ id: `telegram:${id}` });
  return { world, ask, requestsTo, roleOf, ann: world.ann, bob: world.bob };
}

describe('a request for access', () => {
  it('reaches every admin, and one late tap grants it, closes every copy and tells the person', async () => {
    const { world, ask, requestsTo, roleOf, ann, bob } = await start();
    await world.olga.say('/alerts here');
    const { guest, answer } = await ask(9, 'Gus');
    expect(answer).toMatchObject({ outcome: 'done', quiet: false, replaces: true, message: { buttons: undefined } });
    expect(await requestsTo(3)).toEqual([]);
    expect(bob.chat.text()).toContain('Access request from Gus (telegram:9)');
    expect(bob.chat.labels()).toEqual(['Viewer', 'Operator', 'Ignore']);

    await world.clock.advance(20 * DAY);
    await world.restart();
    expect((await bob.tap('Operator')).text).toContain('Gus (telegram:9) is now an operator');
    await world.clock.advance(0);
    expect(roleOf(9)).toBe('operator');
    expect(ann.chat.text()).toContain('Made an operator by Bob');
    expect([ann.chat.labels(), bob.chat.labels(-2)]).toEqual([[], []]);
    expect(guest.chat.text()).toContain('You are now an operator');
    expect((await guest.tap('Home')).outcome).toBe('done');
  });

  it('is answered in the group where it was made, and only an admin can decide it there', async () => {
    const { world, ask, roleOf } = await start();
    await world.inChat(1, 'Ann', 77).say('/alerts here');
    const { guest } = await ask(9, 'Gus', 77);
    for (const bystander of [guest, world.inChat(3, 'Olga', 77)])
      expect((await bystander.tap('Operator')).outcome).toBe('denied');
    expect(roleOf(9)).toBeUndefined();
    await world.ann.tap('Viewer');
    await world.clock.advance(0);
    expect(guest.chat.text()).toContain('Gus has access now');
  });

  it.each([
    [['/user add telegram:9 admin'], 'admin'],
    [['/user add telegram:9 operator', '/user remove telegram:9'], undefined],
  ])('changes nothing after %j, even if they have asked again', async (lines, role) => {
    const { world, ask, requestsTo, roleOf, ann } = await start();
    await ask(9);
    const [old] = await requestsTo(1);
    await world.run(...lines);
    await world.clock.advance(MINUTE);
    expect(ann.chat.labels()).toEqual([]);
    if (!role) await ask(9);
    expect((await ann.press(old, 'Viewer')).text).toContain('no longer open');
    expect(roleOf(9)).toBe(role);
  });

  it('is made once by each person, across restarts, and does not tell them that they were ignored', async () => {
    const { world, ask, requestsTo, ann } = await start();
    const first = await ask(9);
    await ann.tap('Ignore');
    await world.restart();
    await world.clock.advance(29 * DAY);
    expect((await ask(9)).answer.text).toBe(first.answer.text);
    expect([await requestsTo(1), await world.postedTo(9)].map(({ length }) => length)).toEqual([1, 0]);
    await world.clock.advance(DAY);
    await ask(9);
    expect(await requestsTo(1)).toHaveLength(2);
  });

  it('is one of ten a day, across restarts, unless it was granted', async () => {
    const { world, ask, requestsTo, ann } = await start();
    for (let id = 10; id < 20; id++) await ask(id);
    await world.restart();
    expect((await ask(20)).answer.text).toContain('Try again tomorrow');
    await ann.tap('Viewer');
    expect((await ask(21)).answer.outcome).toBe('done');
    expect((await ask(22)).answer.outcome).toBe('unavailable');
    await world.clock.advance(DAY);
    expect((await ask(22)).answer.outcome).toBe('done');
    expect(await requestsTo(1)).toHaveLength(12);
  });

  it('is not offered or taken while there is no admin', async () => {
    const { world } = await start();
    world.running.users.admins = () => [];
    const guest = world.inChat(9, 'Gus');
    expect((await guest.say('/status')).message.buttons).toBeUndefined();
    expect((await guest.say('/request')).outcome).toBe('conflict');
  });

  it('opens as it was first stored', async () => {
    const { world, roleOf, ann } = await start();
    const stored = `[{"id":"telegram:9/0a1b2c3d","user":"telegram:9","askedIn":{"channel":"telegram","chat":"9"},"at":${world.clock.now()}}]`;
    world.db.run("REPLACE INTO memory VALUES ('access requests', ?), ('name of telegram:9', 'Gus')", stored);
    await ann.say('/user list');
    await ann.tap('Gus');
    await ann.tap('Viewer');
    expect(roleOf(9)).toBe('viewer');
  });
});

describe('names', () => {
  it('cannot pass for another person, or hide the id', async () => {
    const { ask, ann } = await start();
    await ann.say('/version');
    await ask(8, 'ann');
    await ask(9, `Bob\n\u202e${'x'.repeat(200)}`);
    expect(ann.chat.text()).toMatch(/^.*Access request from Bob x{27}… \(telegram:9\)\n/);
    await ann.say('/user list');
    expect(ann.chat.labels()).toEqual(expect.arrayContaining(['ann (telegram:8)', 'Ann']));
  });

  it('come with a mention, and the person is told once', async () => {
    const { world, ann } = await start();
    const mentioned = [{ id: 'telegram:9', name: 'Gus' }];
    const add = () => ann.send({ kind: 'text', text: '/user add telegram:9 viewer' }, { mentioned });
    expect((await add()).text).toContain('Gus (telegram:9) is now a viewer');
    await add();
    expect(await world.postedTo(9)).toMatchObject([{ message: { title: 'You are now a viewer' } }]);
    expect((await ann.say('/user remove telegram:9')).text).toContain('Gus (telegram:9)');
  });

  it.each(['/user add @gus viewer', '/user remove @gus', '/audit @gus'])('are no ids in %s', async (line) => {
    const { ann } = await start();
    expect((await ann.say(line)).text).toMatch(/cannot look one up by name[\s\S]*Request access/);
  });
});

it('changes a role and removes a person by taps alone', async () => {
  const { world, roleOf, ann } = await start();
  await world.olga.say('/version');
  await ann.say('/user list');
  await ann.tap('Olga');
  await ann.tap('Change role');
  expect(ann.chat.labels()).toEqual(['Viewer', 'Admin', 'Cancel']);
  await ann.tap('Viewer');
  expect(roleOf(3)).toBe('viewer');
  await ann.tap('Remove');
  expect(roleOf(3)).toBe('viewer');
  await ann.tap('Approve');
  expect(roleOf(3)).toBeUndefined();
});

it('offers no change to an admin from the environment', async () => {
  const { ann } = await start();
  expect((await ann.say('/user show telegram:1')).text).toContain('GATEHOUSE_ADMINS');
  expect(ann.chat.labels()).toEqual(['Activity', 'Back', 'Home']);
  await ann.say('/user remove');
  expect(ann.chat.labels()).toEqual(['telegram:2', 'telegram:3', 'Cancel']);
});
