import { expect, test } from 'vitest';
import { describeEachCaddy, ownCaddy } from '../support/binaries.ts';
import { startAdminProxy, startCaddy } from '../support/caddy.ts';
import { PLATFORMS, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { expectOnlyResets, steadyLoad } from '../support/load.ts';
import { eventually, startApp } from '../support/servers.ts';

const SITE = 'http://app.lan/';

async function begin(options) {
  const [bot, blue, green] = await Promise.all([startGatehouse(options), startApp('blue'), startApp('green')]);
  await bot.run(`/host add app.lan ${blue.address} tls=off`);
  return { bot, blue, green, swap: `/target swap app.lan ${blue.address} ${green.address}` };
}

/** Starts a request that the app answers only when told to. */
async function slowRequest(bot, app) {
  const held = new Promise((resolve) => {
    app.handler = (request, response) => request.url === '/slow' && resolve(response);
  });
  const answer = bot.visit(`${SITE}slow`);
  const response = await held;
  return async () => {
    response.end('finished');
    expect((await answer).text).toBe('finished');
  };
}

const targetsOf = async (bot) => (await bot.run('/config export')).data.yaml.match(/127\.0\.0\.1:\d+/g);

describeEachCaddy('$name', ({ bin }) => {
  test('a first swap says that it reloaded, fails requests only by resets, and the old target is drained only once its slow request ends', async () => {
    const { bot, blue, green, swap } = await begin({ caddy: bin });
    const finish = await slowRequest(bot, blue);
    const load = steadyLoad(bot, SITE);
    const steps = [];
    const swapping = bot.run(swap, { progress: ({ title }) => steps.push(title) });
    await eventually(() => expect(steps.at(-1)).toMatch(/Draining .*: \d+ requests? in flight/));
    await eventually(() => expect(load.counts.answers.green).toBeGreaterThan(0));
    expect((await bot.visit(SITE)).app).toBe('green');
    await finish();
    const { text } = await swapping;
    expect(text).toContain(`${blue.address} is drained, and can be stopped`);
    expect(text).toContain(
      `Caddy was reloaded, because ${bin === ownCaddy?.bin ? 'this was the first swap in app.lan' : 'it is older than 2.11.5'}`,
    );
    await blue.stop();
    const soFar = load.counts.answers.green;
    await eventually(() => expect(load.counts.answers.green).toBeGreaterThan(soFar + 20));
    const { answers, failed } = await load.stop();
    expectOnlyResets(failed);
    expect(answers.blue).toBeGreaterThan(0);

    // The count outlives other changes, and a target that was disabled beforehand.
    const finishToo = await slowRequest(bot, green);
    await bot.run(`/target disable app.lan ${green.address}`);
    await bot.run('/host set app.lan compress=on');
    const early = await bot.try(`/target drain app.lan ${green.address} drain=1s`);
    expect([early.outcome, early.text]).toEqual(['failed', expect.stringMatching(/Do not stop.*1 request in flight/)]);
    await finishToo();
    expect((await bot.run(`/target drain app.lan ${green.address}`)).data.drained).toBe(true);
  });

  test('a drain still counts the requests in flight once its host is removed', async () => {
    const { bot, blue, green } = await begin({ caddy: bin });
    const finish = await slowRequest(bot, blue);
    await bot.run(`/target add app.lan ${green.address}`);
    const steps = [];
    const draining = bot.try(`/target drain app.lan ${blue.address} drain=3s`, {
      progress: ({ title }) => steps.push(title),
    });
    await eventually(() => expect(steps.at(-1)).toContain('1 request in flight'));
    await bot.run('/host remove app.lan');
    expect((await draining).text).toMatch(/Do not stop.*1 request in flight/);
    await finish();
  });
});

test('a swap is one message on each platform, changes nothing if never healthy, and goes back on a failure', async () => {
  const { bot, blue, green, swap } = await begin({ channels: PLATFORMS });
  green.handler = (_request, response) => void response.writeHead(500).end();
  expect((await bot.try(`${swap} wait=1s`)).text).toMatch(/not healthy within 1 s: unexpected status 500/);
  expect((await bot.run('/history')).data.changes).toHaveLength(1);

  for (const platform of PLATFORMS) {
    const admin = bot.admin(platform);
    const before = admin.messages.length;
    const said = admin.say(swap);
    const message = await waitForMessage(admin, /Waiting for/, before);
    green.handler = undefined;
    await eventually(() => expect(message.text).toMatch(/Swapped[\s\S]*can be stopped/));
    await said;
    expect(message.buttons).toContain('Undo');
    expect(admin.messages.slice(before).filter(({ text }) => /Waiting|Moving|Swapped/.test(text))).toEqual([message]);
    expect((await bot.visit(SITE)).app).toBe('green');

    green.handler = (_request, response) => void response.writeHead(500).end();
    expect((await waitForMessage(admin, /Went back/, before)).text).toContain(`${blue.address} has the traffic again`);
    await bot.serves(SITE, 'blue');
  }
});

test('a kill in mid-swap leaves one target serving, and a restart after a swap is not taken for drift', async () => {
  const adminProxy = await startAdminProxy(await startCaddy());
  const { bot, blue, green, swap } = await begin({ env: adminProxy.env, channels: ['telegram'] });
  const admin = bot.admin('telegram');
  await admin.say('/alerts here');

  await bot.run(swap);
  await bot.run('/edge reconcile');
  await bot.restart('SIGKILL');
  await bot.run('/edge reconcile');
  expect((await bot.visit(SITE)).app).toBe('green');
  expect(await targetsOf(bot)).toEqual([green.address]);
  await bot.run('/alerts test');
  await waitForMessage(admin, /test/i, 1);
  expect(admin.messages.map(({ text }) => text).join('\n')).not.toMatch(/drift|copy/i);

  // Caddy has the config of a group's first swap, and the database has not.
  await bot.run(`/host add other.lan ${green.address} tls=off`);
  adminProxy.afterLoad = () => bot.stop('SIGKILL');
  await expect(bot.try(`/target swap other.lan ${green.address} ${blue.address}`)).rejects.toThrow();
  adminProxy.afterLoad = undefined;
  expect((await bot.visit('http://other.lan/')).app).toBe('blue');
  await bot.start();
  await bot.serves('http://other.lan/', 'green');
  expect(await targetsOf(bot)).toEqual([green.address, green.address]);
});
