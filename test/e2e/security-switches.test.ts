import { expect, test } from 'vitest';
import { startCaddy } from '../support/caddy.ts';
import { PLATFORMS, prepareGatehouse, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp, visit } from '../support/servers.ts';

const TOKEN = 'an-emergency-token-of-32-letters';

async function startLockedOut(options) {
  const [bot, app] = await Promise.all([startGatehouse(options), startApp()]);
  await bot.run(`/host add app.test ${app.address} tls=off`);
  await bot.run('/acl deny app.test 127.0.0.2');
  const status = async (from = '127.0.0.2') => (await bot.visit('http://app.test', { from })).status;
  const acl = async () => (await bot.run('/security status')).data.protections.find(({ name }) => name === 'acl');
  return { bot, status, acl };
}

test('a switch keeps its settings, says when it is off, and goes back across a restart unless kept', async () => {
  const { bot, status, acl } = await startLockedOut({ channels: ['telegram'] });
  const admin = bot.admin('telegram');
  expect([await status(), await acl()]).toMatchObject([403, { wanted: true, in_force: true, hosts: 1 }]);
  await bot.run('/security set all off');
  expect([await status(), await acl()]).toMatchObject([
    200,
    { wanted: true, in_force: false, reason: 'The master switch is off.' },
  ]);
  const configured = await admin.say('/acl deny app.test 127.0.0.3');
  expect(configured.text).toContain('not in force');
  await admin.press(configured, 'Turn the master switch on');
  expect([await status(), await status('127.0.0.3'), await status('127.0.0.4')]).toEqual([403, 403, 200]);

  const trial = await admin.press(await admin.say('/security set waf off for=1h'), 'Approve');
  expect((await bot.run('/security status')).text).toContain('until');
  await admin.press(await admin.press(trial, 'Keep'), 'Approve');
  await bot.run('/security set acl off for=2s');
  await bot.restart('SIGKILL');
  await waitForMessage(admin, /acl is back on/);
  expect(await status()).toBe(403);
  const { text } = await bot.run('/security status');
  expect(text).toContain('WAF: off');
  expect(text).not.toContain('until');

  await admin.press(await admin.say('/security reset'), 'Approve');
  await waitForMessage(admin, /Security was reset by/);
  const master = await admin.say('/security set all on');
  expect([await status(), master.text]).toEqual([200, expect.stringContaining('Still off: access lists')]);
  await admin.press(master, 'Turn access lists on');
  expect(await status()).toBe(403);
});

test('the emergency route works with both platforms down and with Caddy down, for its token alone', async () => {
  const caddy = await startCaddy();
  const { bot, status, acl } = await startLockedOut({
    channels: PLATFORMS,
    env: { ...caddy.env, GATEHOUSE_EMERGENCY_TOKEN: TOKEN, GATEHOUSE_MANAGEMENT_CIDRS: '127.0.0.0/29' },
  });
  const call = (headers, from = '127.0.0.1', path = '/api/emergency/security-reset', method = 'POST') =>
    visit(`http://localhost${path}`, { port: bot.ports.api, method, from, headers });
  const right = { 'x-emergency-token': TOKEN };
  const admins = PLATFORMS.map((platform) => bot.admin(platform));
  for (const platform of PLATFORMS) bot[platform].setReachable(false);

  expect((await call({ ...right, 'x-forwarded-for': '127.0.0.1' }, '127.0.0.99')).status).toBe(403);
  expect((await call({ authorization: `Bearer ${TOKEN}` })).status).toBe(401);
  expect((await call(right, '127.0.0.1', undefined, 'GET')).status).toBe(405);
  const both = { ...right, authorization: `Bearer ${TOKEN}` };
  expect((await call(both, '127.0.0.1', '/api/security/status', 'GET')).status).toBe(401);
  expect(await status()).toBe(403);

  expect((await call({ ...right, 'x-forwarded-for': '203.0.113.7' })).status).toBe(200);
  expect(await status()).toBe(200);
  const { data } = await bot.run('/security status');
  expect([data.all, ...data.protections.map(({ wanted }) => wanted)]).toEqual(Array(5).fill(false));
  for (const platform of PLATFORMS) bot[platform].setReachable(true);
  for (const admin of admins) await waitForMessage(admin, /Security was reset by .*emergency/);

  await bot.run('/undo');
  await caddy.stop();
  await eventually(async () => expect(await acl()).toMatchObject({ wanted: true, in_force: false }));
  const stored = await call(right);
  expect([stored.status, JSON.parse(stored.text).live]).toEqual([200, false]);
  expect((await bot.run('/security status')).text).toContain('may still be in force');
  await caddy.start();
  await bot.run('/edge reconcile');
  expect(await status()).toBe(200);

  for (const n of [2, 3, 4, 5]) {
    const guess = { 'x-emergency-token': `${TOKEN}${n}`, 'x-forwarded-for': `10.0.0.${n}` };
    expect((await call(guess, `127.0.0.${n}`)).status).toBe(401);
  }
  expect(await call(right)).toMatchObject({ status: 429, headers: { 'retry-after': expect.stringMatching(/^\d+$/) } });
  const { entries } = (await bot.run('/audit emergency')).data;
  expect(entries.filter(({ result }) => result === 'done')).toHaveLength(2);
  expect(entries.filter(({ result }) => result === 'denied')).toHaveLength(6);
  expect(JSON.stringify(entries) + bot.output()).not.toContain(TOKEN);
});

test('a short emergency token stops start-up', async () => {
  const bot = await prepareGatehouse({ env: { GATEHOUSE_EMERGENCY_TOKEN: TOKEN.slice(1) } });
  await expect(bot.start()).rejects.toThrow(/GATEHOUSE_EMERGENCY_TOKEN.*32 or more/s);
});
