import { expect, it } from 'vitest';
import { render as renderDiscord } from '../../../adapters/discord/render.ts';
import { render as renderTelegram } from '../../../adapters/telegram/render.ts';
import { MINUTE } from '../../../core/clock.ts';
import { dispatchWorld } from './world.ts';

const RULE = '/settings set restore.second_person';
const ruleOf = (world) => world.state.setting.get('restore.second_person')?.value ?? 'off';

it('binds a bare /undo to the change that it named', async () => {
  const world = await dispatchWorld();
  await world.run(`${RULE} on`, '/host add app.lan 10.0.0.1:80');
  const asked = await world.olga.say('/undo');
  await world.run('/undo 2');
  const first = await world.ann.press(asked, 'Approve');
  if (first.outcome === 'pending') await world.ann.press(first, 'Approve');
  expect(ruleOf(world)).toBe('on');
  expect(first.text).toContain('#2 was already undone');
});

it('restores the backup that was the latest when it was asked for', async () => {
  const world = await dispatchWorld();
  const { name } = (await world.run('/backup now')).data;
  await world.run('/host add app.lan 10.0.0.1:80');
  const asked = await world.ann.say('/restore latest');
  await world.clock.advance(MINUTE);
  await world.run('/backup now');
  expect((await world.ann.press(asked, 'Approve')).text).toContain(`${name} · Change #2`);
  expect(world.state.host.size).toBe(0);
});

it.each(['/user remove telegram:3', '/user add telegram:3 viewer'])('refuses a request after %s', async (line) => {
  const world = await dispatchWorld();
  await world.run('/host add app.lan 10.0.0.1:80');
  const asked = await world.olga.say('/host remove app.lan');
  await world.run(line);
  expect((await world.ann.press(asked, 'Approve')).text).toContain('no longer has the operator role');
  expect(world.state.host.size).toBe(1);
});

it('does not count someone who is no longer an admin as the first of two', async () => {
  const world = await dispatchWorld();
  await world.run(`${RULE} on`);
  const asked = await world.bob.say(`${RULE} off`);
  await world.bob.press(await world.ann.say('/user add telegram:2 operator'), 'Approve');
  expect((await world.ann.press(asked, 'Approve')).outcome).toBe('denied');
  expect(ruleOf(world)).toBe('on');
});

it('makes whoever approved an outdated preview the one who asks for the new one', async () => {
  const world = await dispatchWorld();
  await world.run(`${RULE} on`, '/backup now');
  const asked = await world.bob.say('/restore latest');
  await world.run('/host add app.lan 10.0.0.1:80');
  const again = await world.ann.press(asked, 'Approve');
  expect((await world.ann.press(again, 'Approve')).text).toContain('another admin must approve');
  expect(world.state.host.size).toBe(1);
  expect((await world.bob.press(again, 'Approve')).outcome).toBe('done');
});

it('shows a second approver all of a long preview, without a file and after a restart', async () => {
  const world = await dispatchWorld();
  const names = Array.from({ length: 30 }, (_, index) => `site-${index}.lan`);
  const ranges = Array.from({ length: 400 }, (_, index) => `10.${index >> 8}.${index & 255}.0/24`);
  await world.run('/host add app.lan 10.0.0.1:80', '/backup now', `${RULE} on`);
  await world.run(...[0, 100, 200, 300].map((from) => `/acl deny app.lan ${ranges.slice(from, from + 100)}`));
  await world.run(...names.map((name) => `/host add ${name} 10.0.0.2:80`));
  await world.bob.say('/alerts here');
  await world.ann.say('/restore latest');
  const pages = await world.postedTo(2);
  await world.restart();
  while (pages.at(-1).message.buttons.some(({ label }) => label === 'Next'))
    pages.push(await world.bob.press(pages.at(-1), 'Next'));

  // A page that is turned to replaces a message, and so has to fit one.
  const telegram = pages.map(({ message }) => renderTelegram(message, { single: true })[0].html).join('\n');
  const discord = JSON.stringify(await Promise.all(pages.map(({ message }) => renderDiscord(message, 1))));
  for (const shown of [telegram, discord.replaceAll('\\', '')]) {
    expect(shown).not.toContain('attached file');
    for (const expected of [...names.map((name) => `Remove host ${name}`), ...ranges])
      expect(shown).toContain(expected);
  }
  expect((await world.olga.press(pages[0], 'Next')).outcome).toBe('denied');
  expect((await world.bob.press(pages.at(-1), 'Approve')).outcome).toBe('done');
});
