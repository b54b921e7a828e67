import { expect, test } from 'vitest';
import { shareGatehouse } from '../support/shared-gatehouse.ts';

const gatehouse = shareGatehouse({ channels: ['discord'] });
const INVITES_TYPING = /type it|say cancel|give (it|them) as|attach the file/i;
const full = { tags: ['full'] };

test('a question for a secret opens as a modal, and nothing is posted', full, async () => {
  const bot = await gatehouse();
  const admin = bot.discord.person(2002, 71);
  await bot.run('/host add app.lan 127.0.0.1:9 tls=internal');
  const question = await admin.say('/auth basic app.lan ann');
  expect([admin.hasModalOpen(), admin.messages]).toEqual([true, []]);
  expect(question.text).toMatch(/password/i);
  expect(question.text).not.toMatch(INVITES_TYPING);

  const refused = await admin.say('x'.repeat(200));
  expect(refused.buttons).toContain('Type an answer');
  expect(refused.text).not.toMatch(INVITES_TYPING);
  expect(bot.discord.isEphemeral(refused)).toBe(true);
  expect((await admin.say('correct horse battery')).text).toMatch(/✅/);
});

test('a modal of several fields keeps what the question says, but not how to type them', full, async () => {
  const admin = (await gatehouse()).discord.person(2002, 72);
  const { text } = await admin.say('/dns set route53');
  expect(admin.hasModalOpen()).toBe(true);
  expect(text).toMatch(/Get them at https:/);
  expect(text).not.toMatch(INVITES_TYPING);
});

test('an option that is picked by a button is asked for without inviting a message', full, async () => {
  const bot = await gatehouse();
  const admin = bot.discord.person(2002, 73);
  await bot.run('/host add app.lan 127.0.0.1:9 tls=off');
  const menu = await admin.say('/host set app.lan');
  const picker = await admin.press(menu, /^(tls|https)/i);
  expect(picker.buttons).toContain('Cancel');
  expect(picker.buttons).not.toContain('Type an answer');
  expect(picker.text).not.toMatch(INVITES_TYPING);

  await admin.press(await admin.press(picker, 'Cancel'), /aliases|other names/i);
  expect(admin.hasModalOpen()).toBe(true);
  expect((await admin.say('www.app.lan')).text).toMatch(/✅/);
});
