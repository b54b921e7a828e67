import { describe, expect, test } from 'vitest';
import { connect, connectSlow, done, eventually } from './bot.ts';

const question = done('Remove it?', { buttons: [{ id: 'yes', label: 'Approve', style: 'danger' }] });
const update = (title) => ({ status: 'info', title });
const texts = (person) => person.messages.map(({ text }) => text);
const firstResponses = (discord) =>
  discord.calls.filter(({ path }) => path.endsWith('/callback')).map(({ body }) => body.type);

describe.each(['quick', 'slow'])('a %s answer', (speed) => {
  async function start() {
    const bot = await connectSlow();
    async function answer(asked, response) {
      if (speed === 'slow') await bot.skip();
      await bot.finish(response);
      return asked;
    }
    return { ...bot, answer, person: bot.discord.person(2002, 77) };
  }

  test('is deferred only if it must be, and leaves one message', async () => {
    const { discord, person, answer } = await start();
    await answer(person.say('/status'), done('Fine'));
    expect(texts(person)).toEqual(['✅ Fine']);
    expect(firstResponses(discord)).toEqual([speed === 'slow' ? 5 : 4]);
  });

  test('to a press is a new message, or replaces the pressed one and drops its buttons', async () => {
    const { person, answer, requests } = await start();
    const asked = await answer(person.say('/status'), question);
    await answer(person.press(asked, 'Approve'), done('Details'));
    expect(requests[1].input).toEqual({ kind: 'press', messageId: expect.any(String), id: 'yes' });
    expect(texts(person)).toEqual(['✅ Remove it?', '✅ Details']);

    expect(await answer(person.press(asked, 'Approve'), done('Removed', {}, { replaces: true }))).toBe(asked);
    expect(asked).toMatchObject({ text: '✅ Removed', buttons: [], edits: 1 });
  });

  test.each([{ outcome: 'denied' }, { sensitive: true }])(
    'with %o is ephemeral and replaces nothing',
    async (extra) => {
      const { discord, person, answer } = await start();
      const ephemeral = done('Hush', {}, { ...extra, replaces: true });
      await answer(person.say('/status'), ephemeral);
      const asked = await answer(person.say('/status'), question);
      await answer(person.press(asked, 'Approve'), ephemeral);

      expect(texts(person)).toEqual(['✅ Hush', '✅ Remove it?', '✅ Hush']);
      expect(person.messages.map(discord.isEphemeral)).toEqual([true, false, true]);
    },
  );

  test('stays ephemeral with a file, and so does what its buttons lead to', async () => {
    const { discord, person, answer } = await start();
    const files = [{ name: 'key.txt', bytes: Buffer.from('key') }];
    const key = await answer(person.say('/status'), done('Key', { ...question.message, files }, { sensitive: true }));
    await answer(person.press(key, 'Approve'), done('More'));
    expect(key.files).toEqual(files);
    expect(person.messages.map(discord.isEphemeral)).toEqual([true, true]);
  });

  test.each(['429', '5xx', 'drop'])('survives a %s and arrives once', async (fault) => {
    const { discord, platform, person, answer, logged } = await start();
    discord.failNext(fault, 3);
    await answer(person.say('/status'), done('Fine'));
    await platform.stop();
    expect(texts(person)).toEqual(['✅ Fine']);
    expect(logged.join()).not.toContain('did not take');
  });
});

test('progress edits one message in order, and the answer has the last word', async () => {
  const { discord, platform, requests, dispatched, finish } = await connectSlow();
  const person = discord.person(2002);
  const asked = person.say('/status');
  await dispatched();
  requests[0].progress(update('Step 1'));
  const message = await asked;
  expect(message.text).toContain('Step 1');

  discord.failNext('5xx');
  requests[0].progress(update('Step 2'));
  await eventually(() => expect(discord.calls.at(-1).method).toBe('PATCH'));
  await finish(done('Restored'));
  await eventually(() => expect(message.text).toContain('Restored'));
  requests[0].progress(update('Too late'));
  await platform.stop();
  expect(person.messages).toMatchObject([{ text: '✅ Restored', edits: 2 }]);
});

test('progress after a press gives way to an answer that replaces the pressed message', async () => {
  const { discord, requests, dispatched, finish } = await connectSlow();
  const person = discord.person(2002);
  const [asked] = await Promise.all([person.say('/status'), finish(question)]);
  const pressed = person.press(asked, 'Approve');
  await dispatched();
  requests[1].progress(update('Working'));
  expect((await pressed).text).toContain('Working');

  await finish(done('Removed', {}, { replaces: true }));
  await eventually(() => expect(texts(person)).toEqual(['✅ Removed']));
});

test.each([
  { sensitive: false, inRoom: ['✅ Late'], direct: [] },
  { sensitive: true, inRoom: [], direct: ['✅ Late'] },
])('an answer that outlives its interaction is posted: sensitive $sensitive', async ({ sensitive, inRoom, direct }) => {
  const { discord, skip, finish } = await connectSlow();
  const people = [discord.person(2002, 77), discord.person(2002)];
  void people[0].say('/status');
  await skip();
  discord.expireInteractions();
  await finish(done('Late', {}, { sensitive }));
  await eventually(() => expect(people.map(texts)).toEqual([inRoom, direct]));
});

describe('a form', () => {
  const field = (name, required) => ({
    name,
    label: `The ${name}, `.repeat(required ? 20 : 1),
    required,
    secret: true,
  });
  const form = { id: 'f1', fields: [...'abcde'].map((name) => field(name, false)).concat(field('token', true)) };
  const start = () =>
    connect({
      form: (sender, id) => (sender.id === 'discord:2002' && id === form.id ? form : undefined),
      dispatch: async ({ input }) => (input.kind === 'command' ? done('Token?', { form }) : done('Handled')),
    });

  test('is filled in through a modal, privately, with its required fields first', async () => {
    const { discord, requests } = await start();
    const person = discord.person(2002, 77);
    await person.say('/dns set cloudflare');
    await person.say('s3cret value');
    await person.say('token=x b="y z"');

    expect(requests[1].place).toMatchObject({ chat: '77', private: true });
    expect(requests.slice(1).map(({ input }) => input)).toEqual([
      { kind: 'press', messageId: expect.any(String), id: 'f1', values: { token: 's3cret value' } },
      { kind: 'press', messageId: expect.any(String), id: 'f1', values: { token: 'x', b: 'y z' } },
    ]);
  });

  test('that asks for a file takes one', async () => {
    const fields = [{ name: 'file', label: 'file', required: true, secret: false, file: true }];
    const asks = done('Which file?', { form: { id: 'f2', fields } }, { outcome: 'pending' });
    const { discord, requests } = await connect({ dispatch: async () => asks });
    const person = discord.person(2002, 77);
    await person.say('/restore');
    const next = await person.say('', { name: 'a.txt', bytes: Buffer.from('content') });

    const [attachment] = requests[1].attachments;
    expect([attachment.argument, String(await (await attachment.open()).toArray())]).toEqual(['file', 'content']);
    // A modal cannot answer a modal.
    expect(next.buttons).toEqual(['Attach a file']);
  });

  test('that comes after a deferral is a button', async () => {
    const { discord, skip, finish } = await connectSlow();
    const answer = discord.person(2002, 77).say('/dns set cloudflare');
    await skip();
    await finish(done('Token?', { form }, { outcome: 'pending' }));
    expect((await answer).buttons).toEqual(['Fill in the form']);
  });

  test('that is someone else’s or forged is left to the dispatcher to refuse', async () => {
    const { discord, requests } = await start();
    const prompt = await discord.person(2002, 77).say('/dns set cloudflare');
    await discord.person(666, 77).press(prompt, 'Fill in the form');
    await discord.person(2002, 77).forge(prompt, 'form:other');
    expect(requests.slice(1).map(({ input }) => input)).toEqual([
      { kind: 'press', messageId: expect.any(String), id: 'f1' },
      { kind: 'press', messageId: expect.any(String), id: 'other' },
    ]);
  });
});
