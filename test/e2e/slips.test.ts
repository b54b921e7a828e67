import { expect, test } from 'vitest';
import { CHANNELS, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { startApp } from '../support/servers.ts';

const FULL = { tags: ['full'] };
const RULE = '/settings set restore.second_person';

async function startWithHost(options = {}) {
  const [bot, app] = [await startGatehouse({ channels: ['telegram'], ...options }), await startApp()];
  await bot.run(`/host add app.lan ${app.address} tls=off`);
  await bot.run('/user add telegram:3 operator');
  return { bot, app, status: async () => (await bot.visit('http://app.lan/')).status };
}

test.each(CHANNELS)('a bare /undo on %s leaves a host private until it is approved', FULL, async (channel) => {
  const { bot, status } = await startWithHost({ channels: [channel] });
  const admin = bot.admin(channel);
  await bot.run('/acl allow app.lan 203.0.113.7');
  const asked = await admin.say('/undo');
  expect(await status()).toBe(403);
  expect(asked.text).toContain('Opening app.lan to everyone');
  await admin.press(asked, 'Approve');
  expect(await status()).toBe(200);
});

test("a bare /ack shows what it would acknowledge, while an alert's own button is one tap", FULL, async () => {
  const { bot, app } = await startWithHost();
  const admin = bot.admin('telegram');
  await app.stop();
  const alert = await waitForMessage(admin, /app.lan is down/);
  expect((await admin.say('/ack')).text).toMatch(/Acknowledge 1 incident\?[\s\S]*app.lan · 127/);
  await bot.restart();
  expect((await admin.press(alert, 'Acknowledge')).text).toContain('Acknowledged 1 incident');
});

test('an approval of a bare /undo does not move on to the rule of two admins', FULL, async () => {
  const { bot } = await startWithHost();
  const [admin, operator] = [bot.telegram.person(1001, 77), bot.telegram.person(3, 77)];
  await bot.run(`${RULE} on`);
  const { change } = (await bot.run('/host add other.lan 127.0.0.1:9 tls=off')).data;
  const asked = await operator.say('/undo');
  await bot.run(`/undo ${change}`);
  const first = await admin.press(asked, 'Approve');
  if (first.buttons.includes('Approve')) await admin.press(first, 'Approve');
  expect((await bot.run('/settings list')).data.settings['restore.second_person']).toBe('on');
});

test('an operator cannot make every visitor root under a forward login', FULL, async () => {
  const [{ bot }, login] = [await startWithHost(), await startApp()];
  login.handler = (_request, response) => response.writeHead(200, { 'remote-user': 'guest' }).end();
  await bot.run(`/auth forward app.lan http://${login.address}/check`);
  const answer = await bot.telegram.person(3).say('/host set app.lan request_header="Remote-User: root"');
  expect(JSON.parse((await bot.visit('http://app.lan/')).text).headers['remote-user']).toBe('guest');
  expect(answer.text).toContain('needs the admin role');
});

test("a known secret that is typed as a header's value reaches the app, and no reply", FULL, async () => {
  const token = 'an-emergency-token-of-some-length-0123';
  const { bot } = await startWithHost({ env: { GATEHOUSE_EMERGENCY_TOKEN: token } });
  const response = await bot.run(`/host set app.lan request_header="X-Note: ${token}"`);
  expect(JSON.stringify(response)).not.toContain(token);
  expect((await bot.admin('telegram').say('/history 2')).text).not.toContain(token);
  expect((await bot.visit('http://app.lan/')).text).toContain(token);
});

test('a second approver can read all of a long preview', FULL, async () => {
  const { bot, app } = await startWithHost();
  const second = bot.telegram.person(2);
  const names = Array.from({ length: 25 }, (_, index) => `site-${index}.lan`);
  for (const line of ['/user add telegram:2 admin', '/backup now', `${RULE} on`]) await bot.run(line);
  await Promise.all(names.map((name) => bot.run(`/host add ${name} ${app.address} tls=off`)));
  await second.say('/alerts here');
  await bot.admin('telegram').say('/restore latest');
  const page = await waitForMessage(second, /Restore .*\?/);
  let read = page.text;
  while (page.buttons.includes('Next')) read += (await second.press(page, 'Next')).text;
  for (const name of names) expect(read).toContain(`Remove host ${name}`);
});
