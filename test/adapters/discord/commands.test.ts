// Loaded first on purpose: the wrong undici, loaded before discord.js, breaks its uploads.
import 'undici';
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { argument, connect, done, eventually, spec } from './bot.ts';

test('a slash command reaches the dispatcher with its sender, roles, place and arguments', async () => {
  const { discord, requests } = await connect();
  const answer = await discord.person(2002, 77, [3003]).say('/host add app.lan 10.0.0.5:80 tls=off "a b" c');
  await discord.person(2002).say('/status');

  expect(answer.text).toBe('✅ Done');
  expect(requests).toMatchObject([
    {
      sender: { id: 'discord:2002', memberOf: ['discord-role:3003'] },
      place: { channel: 'discord', chat: '77', private: false },
      input: {
        kind: 'command',
        command: 'host add',
        args: { domain: 'app.lan', upstream: '10.0.0.5:80', tls: 'off', note: 'a b c' },
      },
    },
    { place: { chat: 'user/2002', private: true }, input: { command: 'status', args: {} } },
  ]);
});

test('the client offers no secret option, and insists on required options and choices', async () => {
  const person = (await connect()).discord.person(2002);
  await expect(person.say('/dns set cloudflare token=abc')).rejects.toThrow('no option named token');
  await expect(person.say('/host add app.lan')).rejects.toThrow('requires upstream');
  await expect(person.say('/host add app.lan x:80 tls=maybe')).rejects.toThrow('not a choice');
});

test('a command too wordy for Discord is registered with shorter descriptions', async () => {
  const help = 'word '.repeat(60);
  const args = Array.from({ length: 10 }, (_, n) => argument(`option${n}`, { help }));
  const many = argument('zone', { choices: Array.from({ length: 30 }, (_, n) => `zone${n}`) });
  const commands = Array.from({ length: 12 }, (_, n) => ({ ...spec(`big verb${n}`, ...args), help }));
  const { discord } = await connect({ commands: [...commands, spec('pick', many)] });

  expect(discord.commands()[0].options).toHaveLength(12);
  expect(discord.commands()[1].options).toMatchObject([{ name: 'zone', autocomplete: true }]);
});

test('with a server named, commands are offered once there and still in direct messages', async () => {
  const { discord } = await connect({ prepare: ({ guildId }) => ({ guildId }) });
  expect(discord.commands('global').map(({ contexts }) => contexts)).toEqual([[1], [1], [1], [1]]);
  expect((await discord.person(2002, 77).say('/status')).text).toContain('Done');
  expect((await discord.person(2002).say('/status')).text).toContain('Done');
});

test('autocomplete offers what the dispatcher suggests, less what Discord cannot take', async () => {
  const { discord } = await connect({
    suggest: (sender, { command, args }, name) => [`${sender.id} ${command} ${name} ${args[name]}`, 'x'.repeat(101)],
  });
  expect(await discord.person(2002).suggest('/host add ap', 'domain')).toEqual(['discord:2002 host add domain ap']);
});

test('50 commands at once each get their own answer', async () => {
  const { discord } = await connect({ dispatch: async ({ input }) => done(input.args.domain) });
  const domains = Array.from({ length: 50 }, (_, n) => `app${n}.lan`);
  const answers = await Promise.all(domains.map((domain) => discord.person(2002).say(`/host add ${domain} x:80`)));
  expect(answers.map(({ text }) => text)).toEqual(domains.map((domain) => `✅ ${domain}`));
});

test('a redelivery has the same id, and the dispatcher’s silence shows nothing', async () => {
  const answers = [done('Once'), undefined, done('Next')];
  const { discord, requests } = await connect({ dispatch: async () => answers.shift() });
  const person = discord.person(2002);
  await person.say('/status');
  discord.replay();
  await person.say('/status');

  expect(requests[1].deliveryId).toBe(requests[0].deliveryId);
  expect(requests[2].deliveryId).not.toBe(requests[0].deliveryId);
  expect(person.messages.map(({ text }) => text)).toEqual(['✅ Once', '✅ Next']);
});

test('files travel both ways, and are fetched only when opened', async () => {
  const bytes = randomBytes(300_000);
  const { discord, requests } = await connect({
    dispatch: async () => done('Chart', { files: [{ name: 'up time.png', bytes }] }),
  });
  const answer = await discord.person(2002).say('/restore', { name: 'backup.tgz', bytes });
  expect(answer.files.map((file) => [file.name, file.bytes.equals(bytes)])).toEqual([['up_time.png', true]]);
  expect(discord.raw(answer).embeds[0].image).toEqual({ url: 'attachment://up_time.png' });

  const [attachment] = requests[0].attachments;
  expect(attachment).toMatchObject({ name: 'backup.tgz', argument: 'file' });
  expect(discord.calls.filter(({ path }) => path.startsWith('/attachments'))).toEqual([]);
  expect((await buffer(await attachment.open())).equals(bytes)).toBe(true);

  discord.setReachable(false);
  await expect(attachment.open()).rejects.toMatchObject({ failure: 'unavailable' });
  discord.setReachable(true);
});

test('a dispatcher that throws is logged, and the next command is answered', async () => {
  const { discord, logged } = await connect({
    suggest() {
      throw new Error('Broken completion');
    },
  });
  void discord.person(2002).suggest('/host add', 'domain');
  await eventually(() => expect(logged.join()).toContain('Broken completion'));
  expect((await discord.person(2002).say('/status')).text).toContain('Done');
});
