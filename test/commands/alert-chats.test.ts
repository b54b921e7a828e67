import { expect, it } from 'vitest';
import { newBansMessage } from '../../core/crowdsec/messages.ts';
import { wafDigestMessage } from '../../core/security/messages.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';

const filterOf = (world, chat) => {
  const { kinds, hosts } = world.running.subscriptions.find({ channel: 'telegram', chat });
  return [kinds, hosts];
};

it('subscribes, filters and stops a chat by taps alone', async () => {
  const world = await dispatchWorld();
  await world.run('/host add app.lan 10.0.0.1:80');
  const { olga } = world;
  await olga.say('/alerts list');
  await olga.tap('Send alerts here');
  expect(olga.chat.labels(0)).not.toContain('Send alerts here');
  await olga.tap('Olga');
  for (const label of ['Kinds', 'health', 'Hosts', 'app.lan']) await olga.tap(label);
  expect(filterOf(world, '3')).toEqual([['health'], ['app.lan']]);
  for (const label of ['Kinds', 'Every kind']) await olga.tap(label);
  expect(filterOf(world, '3')).toEqual([[], ['app.lan']]);
  await olga.tap('Stop alerts');
  expect(world.running.subscriptions.all()).toEqual([]);
});

it("offers an operator nothing that changes an admin's chat or another, and the console no alerts of its own", async () => {
  const world = await dispatchWorld({ privateChats: true });
  const [ann, olga] = [world.inChat(1, 'Ann', 77), world.inChat(3, 'Olga', 77)];
  await ann.say('/alerts here');
  await world.olga.say('/alerts here');
  for (const chat of ['telegram:77', 'telegram:3']) {
    await olga.say(`/alerts show ${chat}`);
    expect(olga.chat.labels()).toEqual(['Send a test', 'Back', 'Home']);
    expect((await olga.say(`/alerts set ${chat} kind=backup`)).outcome).toBe('denied');
    await ann.say(`/alerts show ${chat}`);
    expect(ann.chat.labels()).toEqual(['Kinds', 'Hosts', 'Stop alerts', 'Send a test', 'Back', 'Home']);
  }
  const terminal = world.local('console');
  await terminal.say('/alerts list');
  expect(terminal.chat.labels()).not.toContain('Send alerts here');
});

it('keeps the filter when only the ping is given, and has no role to ping on Telegram', async () => {
  const world = await dispatchWorld();
  await world.ann.say('/alerts here kind=health');
  await world.ann.say('/alerts here ping=none');
  expect(filterOf(world, '1')).toEqual([['health'], []]);
  expect((await world.ann.say('/alerts here ping=discord-role:9')).outcome).toBe('conflict');
  expect((await world.ann.say('/alerts here ping=discord:9')).text).toContain('is not a Discord role');
});

const saying = (status) => ({ status, title: 'News' });

it.each([
  ['a backup that worked', { kind: 'backup', reply: saying('ok') }, 'silent'],
  ['bans', { kind: 'security', reply: newBansMessage([], 0) }, 'silent'],
  ["the WAF's digest", { kind: 'security', reply: wafDigestMessage([], 0) }, 'silent'],
  ['a backup that failed', { kind: 'backup', reply: saying('error') }, 'sound'],
  ['one target of several', { kind: 'health', reply: saying('warning') }, 'sound'],
  ['a recovery', { kind: 'health', answers: 'alert 1', reply: saying('ok') }, 'sound'],
  ['a test', { reply: saying('info') }, 'sound'],
  ['a host that is down', { kind: 'health', reply: saying('error') }, 'ping 9'],
  ['Caddy being down', { kind: 'edge', reply: saying('error') }, 'ping 9'],
])('draws as much attention to %s as it deserves', async (_, alert, expected) => {
  const world = await dispatchWorld();
  const settings = '{"name":"ops","kinds":[],"hosts":[],"ping":"discord-role:9","chosen":true}';
  world.db.run("INSERT INTO subscriptions (channel, chat, settings) VALUES ('telegram', '77', ?)", settings);
  world.running.alerts.post(alert);
  const [{ message }] = await world.postedTo(77);
  expect([message.silent && 'silent', message.ping && `ping ${message.ping}`].filter(Boolean).join() || 'sound').toBe(
    expected,
  );
});
