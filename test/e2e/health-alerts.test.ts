import { expect, test } from 'vitest';
import { PLATFORMS, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

const allHealthy = (bot) =>
  eventually(async () => expect((await bot.run('/health')).message.title).toMatch(/: \d+ healthy$/));

test.each(PLATFORMS)("an alert's buttons do what they say on %s", async (platform) => {
  const [bot, one, two] = [await startGatehouse({ channels: [platform] }), await startApp(), await startApp()];
  const admin = bot.admin(platform);
  await admin.say('/alerts here');
  await bot.run(`/host add app.lan ${one.address} tls=off`);
  await bot.run(`/target add app.lan ${two.address}`);
  await allHealthy(bot);
  await two.stop();
  const alert = await waitForMessage(admin, /app.lan is degraded[\s\S]*connection refused/);
  expect(alert.buttons).toEqual(['Disable target', 'Acknowledge', 'Silence 1 h', 'Check now', 'Open app.lan']);
  expect((await admin.press(alert, 'Check now')).text).toContain('1 unhealthy');
  await admin.press(alert, 'Acknowledge');
  await waitForMessage(admin, /is degraded[\s\S]*acknowledged by/);
  await admin.press(alert, 'Silence 1 h');
  expect((await bot.run('/silence list')).text).toContain('the targets of alert #1');
  await admin.press(alert, 'Disable target');
  await waitForMessage(admin, /Over: app.lan/);
  await allHealthy(bot);

  one.handler = (_request, response) => response.writeHead(302, { location: '/login' }).end();
  await bot.run('/group set app.lan expect=200');
  const strict = await waitForMessage(admin, /app.lan is down[\s\S]*unexpected status 302/);
  await admin.press(strict, 'Accept 302');
  expect((await waitForMessage(admin, /app.lan recovered/)).replyTo).toBe(strict.id);
});

test('an outage of several targets is one alert and one recovery, across a kill, and can be looked back on', async () => {
  const [bot, app] = [await startGatehouse({ channels: ['telegram'] }), await startApp()];
  const admin = bot.admin('telegram');
  for (const name of ['a', 'b', 'c']) await bot.run(`/host add ${name}.lan ${app.address} tls=off`);
  await allHealthy(bot);
  await app.stop();
  const alert = await waitForMessage(admin, /3 hosts are down/);
  // Telegram cannot dedupe, so a kill before the delivery is recorded would rightly send it again.
  await bot.run('/alerts test');
  await eventually(() => expect(admin.messages).toHaveLength(2));
  await bot.restart('SIGKILL');
  expect((await bot.run('/incidents')).text).toContain('3 incidents in 7d, 3 open');
  await app.start();
  expect((await waitForMessage(admin, /a.lan, b.lan, c.lan recovered/)).replyTo).toBe(alert.id);
  await waitForMessage(admin, /Over: /);
  expect(admin.messages.filter(({ text }) => text.includes('a.lan'))).toHaveLength(2);

  const { data, text } = await bot.run('/uptime a.lan period=1h');
  expect(data.availability).toBeLessThan(1);
  expect(data.unknown).toBeGreaterThan(0.9);
  expect(text).toMatch(/up +·+/);
  expect((await admin.say('/uptime a.lan')).files[0].bytes.subarray(1, 4).toString()).toBe('PNG');

  await bot.run('/window add a.lan weekdays 11pm 1am');
  expect((await bot.run('/window list')).text).toContain('23:00 to 01:00');
  await bot.run('/window remove a.lan');
  expect((await bot.run('/window list')).data.windows).toEqual([]);
});

test('alerts outlast an unreachable platform, pass a blocked chat, follow a moved group and obey filters', async () => {
  const [bot, app] = [await startGatehouse({ channels: ['telegram'] }), await startApp()];
  await bot.run(`/host add app.lan ${app.address} tls=off`);
  const [blocked, moved, otherHost, otherKind] = [71, 72, 73, 74].map((room) => bot.telegram.person(1001, room));
  await blocked.say('/alerts here');
  await moved.say('/alerts here kind=health host=app.lan');
  await otherHost.say('/alerts here host=*.example.com');
  await otherKind.say('/alerts here kind=edge');
  await allHealthy(bot);
  bot.telegram.block(-71);
  const supergroup = bot.telegram.migrate(-72);
  bot.telegram.setReachable(false);
  await app.stop();
  await eventually(() => expect(bot.output()).toContain('app.lan is down'));
  await app.start();
  await eventually(() => expect(bot.output()).toContain('app.lan recovered'));
  bot.telegram.setReachable(true);

  const recovery = await waitForMessage(moved, /app.lan recovered/);
  expect(moved.messages.map(({ id }) => id).slice(1)).toEqual([recovery.replyTo, recovery.id]);
  expect(JSON.stringify((await bot.run('/alerts list')).data)).toContain(String(supergroup));
  for (const chat of [blocked, otherHost, otherKind]) expect(chat.messages).toHaveLength(1);
});
