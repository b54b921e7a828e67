import { expect, test } from 'vitest';
import { argument, connect, done, spec } from './bot.ts';

test('a slow command with a secret attached is deferred for the sender alone, and others are not', async () => {
  const commands = [
    spec('upload', argument('file', { file: true, secret: true })),
    spec('restore', argument('file', { file: true })),
  ];
  let finish;
  const { discord, skip } = await connect({ commands, dispatch: () => new Promise((resolve) => (finish = resolve)) });
  const person = discord.person(2002, 77);
  for (const [command, hidden] of [
    ['/upload', true],
    ['/restore', false],
  ]) {
    const answer = person.say(command, { name: 'a.pem', bytes: Buffer.from('x') });
    await skip();
    // Not marked sensitive, so the answer fills the deferred message and shows who could see that.
    finish(done('Done'));
    expect(discord.isEphemeral(await answer)).toBe(hidden);
  }
});
