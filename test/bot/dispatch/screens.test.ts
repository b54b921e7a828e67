import { describe, expect, it } from 'vitest';
import { dispatchWorld } from './world.ts';

async function withGroups(length = 1) {
  const world = await dispatchWorld();
  for (let n = 0; n < length; n++) await world.run(`/group add pool-${100 + n} 10.0.0.1:${100 + n}`);
  return { world, ann: world.ann, chat: world.ann.chat, group: () => world.state.group.get('pool-100') };
}

describe('a change from a screen', () => {
  it('is one new message, and the screen shows again in place of the question', async () => {
    const { ann, chat, group } = await withGroups();
    await ann.say('/group set pool-100');
    const menu = chat.labels();
    await ann.tap(/^(Policy|Balancing)/);
    expect(chat.messages).toHaveLength(1);
    await ann.tap(/^least/i);
    expect(group().policy).toBe('least_conn');
    expect(chat.messages).toHaveLength(2);
    expect(chat.labels(0)).toEqual(menu);
    expect(chat.labels(1)).toEqual(['Undo', 'Back']);
  });

  it('is the same when the answer is typed, and a mistyped one is asked for again', async () => {
    const { ann, chat, group } = await withGroups();
    await ann.say('/group set pool-100');
    const menu = chat.labels();
    await ann.tap(/interval/i);
    await ann.say('soon');
    expect([chat.labels(0), chat.labels(1)]).toEqual([[], ['Back', 'Cancel']]);
    await ann.say('30s');
    expect(group().interval).toBe('30s');
    expect([chat.labels(1), chat.labels(2)]).toEqual([menu, ['Undo', 'Back']]);
  });

  it('keeps its record when Back is pressed under it', async () => {
    const { ann, chat } = await withGroups();
    await ann.say('/group set pool-100');
    await ann.tap(/interval/i);
    await ann.say('30s');
    await ann.tap('Back');
    expect(chat.text(1)).toContain('Change #2');
    expect(chat.text(2)).toBe(chat.text(0).replace(/\nAlerts.*/, ''));
  });

  it('that needs approval asks in a new message, which the result replaces', async () => {
    const { world, ann, chat, group } = await withGroups();
    await world.run('/host add app.lan pool-100');
    await ann.say('/group set pool-100');
    await ann.tap(/verify|certificate/i);
    await ann.tap(/^(off|no)$/i);
    expect(chat.labels(0)).not.toContain('Cancel');
    await ann.tap('Approve');
    expect(group().verify_tls).toBe(false);
    expect(chat.messages).toHaveLength(2);
    expect(chat.labels(1)).toEqual(['Open app.lan', 'Undo', 'Back']);
  });
});

describe('a question', () => {
  it('is cancelled by its button, which goes back to the screen', async () => {
    const { ann, chat, group } = await withGroups();
    await ann.say('/group set pool-100');
    const menu = chat.labels();
    await ann.tap(/interval/i);
    await ann.tap('Cancel');
    expect(chat.messages).toHaveLength(1);
    expect(chat.labels()).toEqual(menu);
    await ann.say('30s');
    expect(group().interval).toBe('10s');
  });

  it.each(['cancel', '/cancel', 'Cancel '])('is cancelled by typing "%s", and loses its buttons', async (word) => {
    const { ann, chat } = await withGroups();
    await ann.say('/target add');
    expect((await ann.say(word)).text).toContain('Cancelled');
    expect(chat.labels(0)).toEqual([]);
  });

  it('goes back to the one before it', async () => {
    const { ann, chat } = await withGroups();
    await ann.say('/target add');
    await ann.tap('pool-100');
    expect(chat.text()).toContain('pool-100');
    await ann.tap('Back');
    expect(chat.messages).toHaveLength(1);
    expect(chat.labels()).toEqual(['pool-100', 'Cancel']);
  });

  it('in a shared chat is not answered or cancelled by another person, and each keeps their own', async () => {
    const { world, group } = await withGroups();
    const [ann, bob] = [world.inChat(1, 'Ann', -5), world.inChat(2, 'Bob', -5)];
    const annAsked = await ann.say('/group remove');
    await bob.say('/target add pool-100');
    for (const label of ['pool-100', 'Cancel'])
      expect(await bob.press(annAsked, label)).toMatchObject({ outcome: 'denied', replaces: undefined });
    const forged = { kind: 'press', id: annAsked.message.form.id, values: { name: 'pool-100' } };
    expect((await bob.send(forged)).outcome).toBe('denied');
    expect(world.running.dispatcher.form({ id: bob.id }, forged.id)).toBeUndefined();
    await bob.say('10.0.0.2:80');
    expect(group().targets).toHaveLength(2);
    await ann.press(await ann.press(annAsked, 'pool-100'), 'Approve');
    expect(group()).toBeUndefined();
  });
});

describe('a long list', () => {
  it.each(['/group list', '/target add'])('of %s is paged and searched in place', async (line) => {
    const { ann, chat } = await withGroups(25);
    const shown = () => new Set([chat.text(), ...chat.labels()].join(' ').match(/pool-\d+/g));
    await ann.say(line);
    expect(shown().size).toBe(10);
    await ann.tap('Next');
    await ann.tap('Next');
    expect([...shown()]).toEqual(['pool-120', 'pool-121', 'pool-122', 'pool-123', 'pool-124']);
    expect(chat.labels()).not.toContain('Next');
    await ann.tap('Search');
    expect(chat.messages).toHaveLength(1);
    await ann.say('L-117');
    expect([...shown()]).toEqual(['pool-117']);
    await ann.tap('Show all');
    expect(shown().size).toBe(10);
  });

  it('is returned to at the page that was left, after a restart too', async () => {
    const { world, ann, chat } = await withGroups(25);
    await ann.say('/target add');
    await ann.tap('Next');
    await ann.tap('pool-112');
    await world.restart();
    await ann.tap('Back');
    expect(chat.text()).toContain('Page 2 of 3');
  });
});

it('a decided approval loses its buttons in every chat', async () => {
  const { world, ann } = await withGroups();
  await world.bob.say('/alerts here');
  await world.run('/settings set restore.second_person on');
  const asked = await ann.say('/settings set restore.second_person off');
  await world.clock.advance(0);
  await world.bob.tap('Approve');
  await world.clock.advance(0);
  expect(ann.chat.labels(asked.messageId)).toEqual([]);
  expect(ann.chat.text(asked.messageId)).toContain('approved by Bob');
  expect(world.bob.chat.labels()).not.toContain('Approve');
});

it('a reply offers only what its reader may do', async () => {
  const { world, ann } = await withGroups();
  await ann.say('/settings list');
  await world.olga.say('/settings list');
  const commands = ({ chat }) => chat.messages[0].buttons.map(({ id }) => world.running.actions.find(id).command);
  expect(commands(ann)).toContain('settings set');
  expect(commands(world.olga)).not.toContain('settings set');
});

it("an error's first line is its cause, and a script finds the whole cause in the text", async () => {
  const { world, ann } = await withGroups();
  expect((await ann.say('/group remove pool-10x')).message.title).toMatch(/^There is no group pool-10x\.?$/);
  expect((await world.local('exec').say('/group remove pool-10x')).message.text).toMatch(/no group pool-10x.*pool-100/);
});
