import { describe, expect, test, vi } from 'vitest';
import { connect, connectSlow, done, eventually } from './bot.ts';

const buttons = (labels, group = undefined) => labels.map((label) => ({ id: `id-${label}`, label, group }));
const numbered = (prefix, length) => Array.from({ length }, (_, n) => `${prefix}${n}`);
const texts = (person) => person.messages.map(({ text }) => text);
const screen = (title, content = {}, extra = {}) => done(title, { buttons: buttons(['Go']), ...content }, extra);

/** Each request is answered by the next response, or by what it returns if it is a function. */
async function scripted(...responses) {
  const bot = await connect({
    async dispatch(request) {
      const next = responses.shift();
      return typeof next === 'function' ? next(request) : next;
    },
  });
  return { ...bot, person: bot.discord.person(2002, 77) };
}

const record =
  (message = undefined, extra = {}) =>
  ({ input }) =>
    done('Saved', {}, { earlier: { id: input.messageId, message }, ...extra });

describe('the earlier message', () => {
  test.each([false, true])('is refreshed behind a record: ephemeral %s', async (sensitive) => {
    const { discord, person } = await scripted(screen('Card', {}, { sensitive }), record(screen('Fresh').message));
    const card = await person.say('/status');
    expect((await person.press(card, 'Go')).text).toBe('✅ Saved');
    await eventually(() => expect(texts(person)).toEqual(['✅ Fresh', '✅ Saved']));
    expect(person.messages.map(discord.isEphemeral)).toEqual([sensitive, sensitive]);
  });

  test('loses only its buttons when nothing takes its place', async () => {
    const { person } = await scripted(screen('Question'), record());
    const question = await person.say('/status');
    await person.press(question, 'Go');
    await eventually(() => expect(question).toMatchObject({ text: '✅ Question', buttons: [] }));
  });

  test('is reached through the channel if it was not the one pressed, and costs nothing if it is gone', async () => {
    const stale = (message) => () => done('Saved', {}, { earlier: { id: first.id, message } });
    const fresh = screen('Fresh').message;
    const { discord, platform, person } = await scripted(screen('Card'), stale(fresh), stale(), stale(fresh));
    const first = await person.say('/status');
    await person.say('/status');
    await eventually(() => expect(first.text).toBe('✅ Fresh'));
    await person.say('/status');
    await eventually(() => expect(first.buttons).toEqual([]));

    discord.deleteMessage(first);
    await person.say('/status');
    await platform.stop();
    expect(texts(person)).toEqual(['✅ Saved', '✅ Saved', '✅ Saved']);
  });

  test('is a question whose answer is too private to replace it', async () => {
    const { person } = await scripted(screen('Question'), done('Saved', {}, { replaces: true, sensitive: true }));
    const question = await person.say('/status');
    await person.press(question, 'Go');
    await eventually(() => expect(question).toMatchObject({ text: '✅ Question', buttons: [] }));
  });
});

describe('the id of the message with the buttons', () => {
  test.each([
    ['a first response', {}, undefined],
    ['one whose receipt is lost', {}, 'drop'],
    ['one with a file', { files: [{ name: 'a.txt', bytes: Buffer.from('a') }] }, undefined],
    ['one in several parts', { text: 'word '.repeat(2000) }, undefined],
  ])('is reported for %s', async (_, content, fault) => {
    const onShown = vi.fn();
    const { discord, person } = await scripted(screen('Card', content, { onShown }));
    if (fault) discord.failNext(fault);
    await person.say('/status');
    await eventually(() => expect(onShown.mock.calls).toEqual([[person.messages.at(-1).id]]));
  });

  test('is the pressed one for a screen, and is not reported for an ephemeral message', async () => {
    const onShown = vi.fn();
    const { platform, person } = await scripted(
      screen('Card'),
      screen('Next', {}, { onShown, replaces: true }),
      screen('Hush', {}, { onShown, sensitive: true }),
    );
    const card = await person.say('/status');
    await person.press(card, 'Go');
    await person.say('/status');
    await platform.stop();
    expect(onShown.mock.calls).toEqual([[card.id]]);
  });
});

test('looking around leaves one message, whose picture goes with its screen', async () => {
  const { discord, requests, dispatched, finish } = await connectSlow();
  const person = discord.person(2002, 77);
  const [card] = await Promise.all([person.say('/status'), finish(screen('Card'))]);
  const pressed = person.press(card, 'Go');
  await dispatched();
  requests[1].progress({ status: 'info', title: 'Drawing' });
  await pressed;
  const files = [{ name: 'chart.png', bytes: Buffer.from('png') }];
  await finish(screen('Chart', { files }, { replaces: true }));
  await eventually(() => expect(person.messages).toMatchObject([{ text: '✅ Chart', files }]));

  await Promise.all([person.press(card, 'Go'), finish(screen('Card', {}, { replaces: true }))]);
  expect(person.messages).toMatchObject([{ text: '✅ Card', files: [] }]);
  expect(discord.raw(card).embeds[0].image).toBeUndefined();
});

test.each([
  [true, 1],
  [false, 3],
])('a long reply that replaces a message is cut to fit only if it is a screen: %s', async (isScreen, messages) => {
  const long = screen('Long', { text: 'word '.repeat(2000) }, { replaces: true, screen: isScreen });
  const { platform, person } = await scripted(screen('Card'), long);
  await person.press(await person.say('/status'), 'Go');
  await platform.stop();
  expect(person.messages).toHaveLength(messages);
});

describe('buttons', () => {
  const pages = buttons(['Previous', 'Next', 'Search', 'Show all'], 'page');
  const away = buttons(['Back', 'Cancel'], 'navigation');
  const list = (items, plain) => [...buttons(numbered('host', items), 'item'), ...buttons(numbered('do', plain))];
  const layoutOf = ({ components }) =>
    components.map((row) => row.components.map(({ label, options }) => label ?? `${options.length} options`).join());

  test.each([
    [2, 1, ['host0,host1', 'do0']],
    [6, 4, ['6 options', 'do0,do1,do2', 'do3']],
    [10, 30, ['10 options', 'do0,do1,do2,do3,do4', '25 options']],
  ])('of %i items and %i actions keep their groups apart', async (items, plain, rows) => {
    const all = [...list(items, plain), ...pages.slice(0, 3), ...away];
    const { discord, person } = await scripted(done('List', { buttons: all }));
    const layout = layoutOf(discord.raw(await person.say('/status')));
    expect(layout.slice(0, rows.length)).toEqual(rows);
    expect(layout.slice(rows.length).join()).toBe('Previous,Next,Search,Back,Cancel');
  });

  test('are never dropped, and the way back is always the last button', async () => {
    const { discord, platform, person } = await scripted();
    for (const items of [0, 5, 6, 15, 26]) {
      for (const plain of [0, 7, 16, 21, 45]) {
        const all = [...list(items, plain), ...pages, ...away];
        await platform.send('77', done('List', { buttons: all }).message, { nonce: `${items} ${plain}` });
        const message = person.messages.at(-1);
        expect(message.buttons.toSorted()).toEqual(all.map(({ label }) => label).toSorted());
        expect(layoutOf(discord.raw(message)).at(-1)).toMatch(/Cancel$/);
      }
    }
  });

  test('in a select menu are pressed by picking them', async () => {
    const { person, requests } = await scripted(done('List', { buttons: list(10, 0) }), done('Card'));
    const message = await person.say('/status');
    await person.press(message, 'host7');
    expect(requests[1].input).toEqual({ kind: 'press', id: 'id-host7', messageId: message.id });
  });

  test.each([
    [{ choices: ['host0', 'host1'] }, []],
    [{}, ['Type an answer']],
  ])('open a form only if it takes more than is on them: %o', async (traits, opener) => {
    const form = { id: 'f', fields: [{ name: 'a', label: 'A', required: true, secret: false, ...traits }] };
    const { person } = await scripted(done('Which?', { form, buttons: list(2, 0) }, { outcome: 'pending' }));
    expect((await person.say('/status')).buttons).toEqual(['host0', 'host1', ...opener]);
  });
});

describe('a modal', () => {
  const field = (name, traits = {}) => ({ name, label: name, required: true, secret: false, ...traits });
  const asks = (fields, replaces) => done('Edit', { form: { id: 'f', fields } }, { outcome: 'pending', replaces });

  test('leaves its screen as it was until it is submitted, and then replaces it', async () => {
    const { person } = await scripted(screen('Card'), asks([field('a')], true), done('Found', {}, { replaces: true }));
    const card = await person.say('/status');
    await person.press(card, 'Go');
    expect(person.messages).toMatchObject([{ text: '✅ Card', buttons: ['Go'], edits: 0 }]);
    expect(await person.say('x')).toBe(card);
    expect(texts(person)).toEqual(['✅ Found']);
  });

  test('never replaces the alert that it opened from', async () => {
    const { person, requests } = await scripted(screen('Down'), asks([field('a')]), done('Ok', {}, { replaces: true }));
    await person.press(await person.say('/status'), 'Go');
    await person.say('x');
    expect(requests[2].input).toEqual({ kind: 'press', id: 'f', values: { a: 'x' } });
    expect(texts(person)).toEqual(['✅ Down', '✅ Ok']);
  });

  test('holds every field with its help and its present value, unless that is masked', async () => {
    const fields = [
      field('upstream', { help: 'Where requests go', value: '10.0.0.5:80' }),
      field('tls', { choices: ['auto', 'off'], value: 'off' }),
      field('header', { value: 'Bearer ••••', required: false }),
      field('note'),
    ];
    const { person, requests } = await scripted(asks(fields), done('Saved'));
    await person.say('/status');
    expect(person.modal().components.slice(0, 2)).toMatchObject([
      { description: 'Where requests go' },
      { component: { options: [{ value: 'auto' }, { value: 'off' }] } },
    ]);
    await person.say('note=hi');
    expect(requests[1].input.values).toEqual({ upstream: '10.0.0.5:80', tls: 'off', note: 'hi' });
  });
});
