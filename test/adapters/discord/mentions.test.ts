import { expect, test } from 'vitest';
import { argument, connect, done, spec } from './bot.ts';

const fields = [{ name: 'user', label: 'Who', required: true, secret: false, mentions: 'anyone' }];
const forms = {
  who: { id: 'who', fields },
  password: { id: 'password', fields: [{ ...fields[0], mentions: undefined }] },
};

async function start() {
  const bot = await connect({
    commands: [
      spec('user add', argument('user', { mentions: 'anyone' }), argument('note')),
      spec('ask', argument('form')),
    ],
    form: (_, id) => forms[id],
    dispatch: async ({ input }) => done('Who?', { form: forms[input.args?.form] }, { outcome: 'pending' }),
  });
  return { ...bot, person: bot.discord.person(2002, 77) };
}

test.each([
  ['<@5>', 'discord:5', 'user5'],
  ['<@!5>', 'discord:5', 'user5'],
  ['<@&9>', 'discord-role:9', 'role9'],
])('%s becomes an id only in an option that takes a mention', async (mention, id, name) => {
  const { person, requests } = await start();
  await person.say(`/user add ${mention} note=<@6>`);
  expect(requests).toMatchObject([{ input: { args: { user: id, note: '<@6>' } }, mentioned: [{ id, name }] }]);
});

test.each([
  ['who', '<@5>', 'discord:5', [{ id: 'discord:5', name: 'user5' }]],
  ['who', '<@&9>', 'discord-role:9', [{ id: 'discord-role:9', name: 'role9' }]],
  ['who', 'user=<@5>', 'discord:5', [{ id: 'discord:5', name: 'discord:5' }]],
  ['who', 'telegram:7', 'telegram:7', []],
  ['password', '<@5>', '<@5>', []],
])('the modal for %s takes %s as %s', async (form, answer, user, mentioned) => {
  const { person, requests } = await start();
  await person.say(`/ask ${form}`);
  await person.say(answer);
  expect(requests[1]).toMatchObject({ input: { values: { user } }, mentioned });
});
