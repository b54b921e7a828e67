import { describe, expect, test } from 'vitest';
import { ownCaddy } from '../support/binaries.ts';
import { PLATFORMS, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

const HOSTS = Array.from({ length: 30 }, (_, n) => `app${String(n + 1).padStart(2, '0')}.lan`);

/** Someone at the home screen, who only taps and types values. What that costs them is counted. */
async function atHome(person) {
  let shown = await person.say('/start');
  let [taps, known] = [0, new Set(person.messages.map(({ id }) => id))];
  const user = {
    get screen() {
      return shown;
    },
    async tap(...labels) {
      for (const label of labels) {
        taps += 1;
        shown = await person.press(shown, label);
      }
    },
    async type(value) {
      shown = await person.say(value);
    },
    async open(host) {
      await user.tap('Hosts');
      while (!shown.buttons.includes(host)) await user.tap('Next');
      await user.tap(host);
    },
    /** What was spent since it was last asked. */
    cost() {
      const spent = { taps, newMessages: person.messages.filter(({ id }) => !known.has(id)).length };
      [taps, known] = [0, new Set(person.messages.map(({ id }) => id))];
      return spent;
    },
  };
  return user;
}

function expectAtMost({ taps, newMessages }, limits) {
  expect(taps).toBeLessThanOrEqual(limits.taps);
  expect(newMessages).toBe(limits.newMessages);
}

describe.each(PLATFORMS)('from the home screen on %s, with 30 hosts', { tags: ['full'] }, (platform) => {
  test('everyday tasks take a few taps', { timeout: 180_000 }, async () => {
    const [bot, app, next] = await Promise.all([
      startGatehouse({ channels: [platform] }),
      startApp(),
      startApp('next'),
    ]);
    const admin = bot.admin(platform);
    for (const host of HOSTS) await bot.run(`/host add ${host} ${app.address} tls=off`);
    await bot.run('/backup schedule "* * * * * *"');
    await eventually(async () => expect((await bot.run('/backup list')).data.backups).not.toEqual([]));
    await bot.run('/backup schedule off');
    // All clients are on loopback, so an outsider can only be one that a trusted proxy names.
    if (ownCaddy) await bot.run('/settings set trusted_proxies 127.0.0.1');
    const outsider = { headers: { 'x-forwarded-for': '203.0.113.7' } };
    // News of the setup goes elsewhere, so that every message here is one that a tap caused.
    await bot[platform].person(Number(admin.id.split(':')[1]), 7).say('/alerts here');

    async function change(host, steps) {
      const user = await atHome(admin);
      await user.open(host);
      expect(user.screen.text).toContain(`http://${host}`);
      expectAtMost(user.cost(), { taps: 4, newMessages: 0 });
      const before = admin.messages.length;
      await steps(user);
      await waitForMessage(admin, /Change #/, before);
      expectAtMost(user.cost(), { taps: 3, newMessages: 1 });
    }
    const [first, middle, last] = [HOSTS[0], HOSTS[15], HOSTS[29]];

    await change(first, (user) => user.tap('Maintenance', '30 min'));
    expect((await bot.visit(`http://${first}/`)).status).toBe(503);

    await change(middle, (user) => user.tap('Protect', 'LAN only'));
    await bot.serves(`http://${middle}/`, 'app');
    if (ownCaddy) expect((await bot.visit(`http://${middle}/`, outsider)).status).toBe(403);

    await change(last, async (user) => {
      await user.tap('Edit', 'Upstream');
      await user.type(next.address);
    });
    await bot.serves(`http://${last}/`, 'next');

    const user = await atHome(admin);
    await user.tap('Backups');
    await user.tap(user.screen.buttons[0], 'Restore', 'Approve');
    await waitForMessage(admin, /Restored/);
    expectAtMost(user.cost(), { taps: 4, newMessages: 1 });
    for (const host of [first, middle, last]) await bot.serves(`http://${host}/`, 'app', outsider);
  });
});
