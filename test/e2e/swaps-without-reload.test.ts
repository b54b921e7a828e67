import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { caddies, ownCaddy } from '../support/binaries.ts';
import { startAdminProxy, startCaddy } from '../support/caddy.ts';
import { makeCertificate } from '../support/certificates.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { requestInFlight, steadyLoad } from '../support/load.ts';
import { addNodes, hasSshd, startNode } from '../support/nodes.ts';
import { eventually, scratchDirectory, startApp } from '../support/servers.ts';

const SITE = 'http://app.lan/';
const olderCaddy = caddies.find(({ bin }) => bin !== ownCaddy?.bin);
const fails = (_request, response) => void response.writeHead(500).end();

/** A bot whose app.lan has had its first swap, from green to blue. */
async function begin(options = {}) {
  const [bot, blue, green] = await Promise.all([startGatehouse(options), startApp('blue'), startApp('green')]);
  await bot.run(`/host add app.lan ${green.address} tls=off`);
  const swap = (from, to) => bot.run(`/target swap app.lan ${from.address} ${to.address}`);
  const first = await swap(green, blue);
  const loads = async () => (await bot.run('/edge status')).data.loads;
  const serving = async () => (await bot.visit(SITE)).app;
  return { bot, blue, green, swap, first, loads, serving };
}

const filesIn = (directory) =>
  Object.fromEntries(readdirSync(directory).map((name) => [name, readFileSync(join(directory, name), 'utf8')]));

const fileOf = (directory, app) =>
  join(
    directory,
    Object.entries(filesIn(directory)).find(([name, text]) => name !== 'checks' && text === app.address)[0],
  );

const targetsOf = async (bot) => (await bot.run('/target list app.lan')).data.targets;

describe.runIf(ownCaddy)('after a first swap', { tags: ['full'] }, () => {
  test('swaps, undo, a YAML file and a rollback load nothing and lose no request', async () => {
    const { bot, blue, green, swap, loads, serving } = await begin({ channels: ['telegram'] });
    const admin = bot.admin('telegram');
    await admin.say('/alerts here');
    const { yaml } = (await bot.run('/config export')).data;
    const before = await loads();
    const clients = [steadyLoad(bot, SITE), steadyLoad(bot, SITE, { keepAlive: false })];

    for (const [from, to] of [
      [blue, green],
      [green, blue],
      [blue, green],
    ]) {
      const { text, data } = await swap(from, to);
      expect([data.live, data.drained, data.reloads]).toEqual([true, true, []]);
      expect(text).not.toContain('reload');
      await from.stop();
      await from.start();
    }
    await bot.run('/undo');
    expect(await serving()).toBe('blue');
    const file = { name: 'green.yaml', bytes: Buffer.from(yaml.replace(blue.address, green.address)) };
    await admin.press(await admin.say('/config apply', file), 'Approve');
    expect(await serving()).toBe('green');

    await swap(green, blue);
    // Only the checks fail, so that every visitor's request is to succeed.
    blue.handler = (request, response) => !request.headers['x-real-ip'] && fails(request, response);
    await waitForMessage(admin, /Went back/);
    expect(await serving()).toBe('green');

    for (const { failed, answers } of await Promise.all(clients.map((load) => load.stop())))
      expect([failed, Object.keys(answers).sort()]).toEqual([[], ['blue', 'green']]);
    expect(await loads()).toBe(before);
    expect((await bot.run('/config export')).data.yaml).toBe(yaml.replace(blue.address, green.address));
  });

  test('requests are counted by target, redirects are rewritten, and the drain and the watch outlive a kill', async () => {
    const { bot, blue, green, serving } = await begin({ channels: ['telegram'] });
    const admin = bot.admin('telegram');
    const finish = await requestInFlight(bot, blue, SITE);
    await eventually(async () => expect(await targetsOf(bot)).toMatchObject([{ status: 'healthy', num_requests: 1 }]));
    void admin.say(`/target swap app.lan ${blue.address} ${green.address}`).catch(() => undefined);
    await waitForMessage(admin, /Draining .*: 1 request in flight/);
    await eventually(async () => expect(await targetsOf(bot)).toMatchObject([{ status: 'healthy', num_requests: 0 }]));

    await bot.restart('SIGKILL');
    green.handler = (request, response) =>
      request.url.startsWith('/to/') && void response.writeHead(302, { location: request.url.slice(4) }).end();
    for (const [location, seen] of [
      [`http://${green.address}/a`, 'http://app.lan/a'],
      [`http://app.lan:${green.port}/a`, 'http://app.lan/a'],
      ['http://127.0.0.1:1/a', 'http://127.0.0.1:1/a'],
    ])
      expect((await bot.visit(`${SITE}to/${location}`)).headers.location).toBe(seen);
    expect(admin.messages.map(({ text }) => text).join()).not.toContain('can be stopped');
    expect(await finish()).toBe('finished');
    await waitForMessage(admin, /restarted during the drain.*can be stopped/s);

    green.handler = fails;
    await waitForMessage(admin, /Went back/);
    expect([await serving(), (await bot.run('/edge status')).data.loads]).toEqual(['blue', 0]);
  });

  test('weights hold, and what Caddy holds against a failing target does not pass to its successor', async () => {
    const { bot, swap, loads } = await begin();
    const [red, green] = await Promise.all([startApp('red'), startApp('green')]);
    const healthOf = async (app) => (await targetsOf(bot)).find(({ address }) => address === app.address);
    const shares = async () => {
      const counts = {};
      for (let request = 0; request < 12; request++) {
        const { app } = await bot.visit(SITE);
        counts[app] = (counts[app] ?? 0) + 1;
      }
      return counts;
    };
    await bot.run(`/target add app.lan ${red.address} weight=2`);
    const before = await loads();
    await swap(red, green);
    expect([await shares(), await loads()]).toEqual([{ blue: 4, green: 8 }, before]);

    // Gatehouse steers a failing target out of rotation. The one before it is stopped, so that no rollback comes first.
    await Promise.all([red.stop(), green.stop()]);
    await eventually(async () => {
      await bot.visit(SITE);
      expect(await healthOf(green)).toMatchObject({ status: 'unhealthy', in_rotation: false });
    });
    const [gold, pink] = await Promise.all([startApp('gold'), startApp('pink')]);
    expect((await swap(green, gold)).text).toContain(`because ${green.address} was failing`);
    expect(await shares()).toEqual({ blue: 4, gold: 8 });

    // Caddy's own check would not look again for an hour.
    gold.handler = fails;
    await bot.run('/group set app.lan path=/up expect=2xx interval=1h');
    await eventually(async () => expect(await shares()).toEqual({ blue: 12 }));
    await eventually(async () => expect((await healthOf(gold)).last_error).toContain('500'));
    await swap(gold, pink);
    expect(await shares()).toEqual({ blue: 4, pink: 8 });
  });

  test("Caddy's errors are put down to the target whose address is in the file", async () => {
    const { bot, blue, green } = await begin();
    await Promise.all([blue.stop(), green.stop()]);
    expect((await bot.visit(SITE)).status).toBe(502);
    await eventually(async () => expect((await bot.run('/logs app.lan')).text).toContain(blue.address));
    await eventually(async () => expect(await targetsOf(bot)).toMatchObject([{ status: 'unhealthy' }]));
  });

  test('a target of another shape costs a reload, and the reply says why', async () => {
    const { bot, blue, green, swap } = await begin();
    const [based, other] = [blue, green].map(({ address }) => ({ address: `${address}/v2` }));
    expect((await swap(blue, other)).text).toContain('has another base path');
    expect((await swap(other, based)).data.reloads).toEqual([]);
    expect((await bot.visit(`${SITE}x`)).echo).toMatchObject({ name: 'blue', url: '/v2/x' });

    const { key, cert } = makeCertificate(['app.lan']);
    const [one, two] = await Promise.all(['one', 'two'].map((name) => startApp(name, { tls: { key, cert } })));
    await bot.run('/group set app.lan verify_tls=off');
    expect((await swap(based, one)).text).toContain('has another scheme');
    expect((await swap(one, two)).data.reloads).toEqual([]);
    expect((await bot.visit(`${SITE}x`)).app).toBe('two');
    expect(two.requests.find(({ url }) => url === '/x').servername).toBe('app.lan');
  });

  test('drift in the files is repaired, and a refused change touches none', async () => {
    const caddy = await startCaddy();
    const adminProxy = await startAdminProxy(caddy);
    const { bot, blue, green, swap, serving } = await begin({ env: adminProxy.env, channels: ['telegram'] });
    const admin = bot.admin('telegram');
    await admin.say('/alerts here');
    const directory = join(caddy.env.CADDY_LOG_DIR, 'dial');
    const [files, file, loads] = [filesIn(directory), fileOf(directory, blue), adminProxy.loads];

    for (const harm of [
      () => writeFileSync(file, green.address),
      () => rmSync(file),
      () => rmSync(directory, { recursive: true }),
    ]) {
      const seen = admin.messages.length;
      harm();
      await bot.run('/edge reconcile');
      expect([await serving(), filesIn(directory), adminProxy.loads]).toEqual(['blue', files, loads]);
      await waitForMessage(admin, /Repaired drift/, seen);
    }

    adminProxy.refuseLoadsWith = 'v2';
    expect((await bot.try(`/target swap app.lan ${blue.address} ${green.address}/v2`)).text).toContain('refused it');
    expect([await serving(), filesIn(directory)]).toEqual(['blue', files]);

    // With nowhere to write, the addresses go back into the config.
    rmSync(directory, { recursive: true });
    writeFileSync(directory, '');
    expect((await swap(blue, green)).text).toMatch(/reloaded, because .*dial cannot be written/);
    expect(await serving()).toBe('green');
    await waitForMessage(admin, /reloaded without its dial files/);
  });

  test('a change of several things is whole from the moment of its load', async () => {
    const adminProxy = await startAdminProxy(await startCaddy());
    const { bot, blue, green, serving } = await begin({ env: adminProxy.env });
    await bot.run(`/host add other.lan ${green.address} tls=off`);
    const red = await startApp('red');
    await bot.run(`/target swap other.lan ${green.address} ${red.address}`);
    const { name } = (await bot.run('/backup now')).data;
    const atLoads = [];
    adminProxy.afterLoad = async () => atLoads.push([await serving(), (await bot.visit('http://other.lan/')).app]);

    // An address with an option, an address alone, and then two addresses.
    await bot.run(`/host set app.lan ${green.address} compress=on`);
    await bot.run('/host set app.lan compress=off');
    await bot.run(`/host set other.lan ${blue.address}`);
    await bot.run(`/restore ${name}`);
    expect(atLoads).toEqual([
      ['green', 'red'],
      ['green', 'red'],
      ['blue', 'red'],
    ]);
  });

  test('a kill after the file is replaced, and before the commit, is taken back at the next start', async () => {
    const killAt = join(scratchDirectory(), 'kill-after');
    const preload = new URL('../support/kill-after-write.js', import.meta.url);
    const { bot, blue, green, swap, serving } = await begin({
      env: { NODE_OPTIONS: `--import ${preload}`, KILL_AFTER: killAt },
    });
    writeFileSync(killAt, fileOf(bot.layout.dialFiles, blue));
    await expect(swap(blue, green)).rejects.toThrow();
    expect(await serving()).toBe('green');
    await bot.start();
    expect([await serving(), (await targetsOf(bot))[0].address]).toEqual(['blue', blue.address]);
    expect((await bot.run('/edge status')).data).toMatchObject({ condition: 'live', loads: 0 });
  });

  test('Caddy serves after a handover, a restore, a start that fails, and a move of the data directory', async () => {
    const { bot, blue, green, swap, serving, loads } = await begin({ env: { GATEHOUSE_KEEP_CADDY: 'on' } });
    const { name } = (await bot.run('/backup now')).data;
    await bot.run('/edge restart');
    expect((await swap(blue, green)).data.reloads).toEqual([]);
    const before = await loads();
    await bot.run(`/restore ${name}`);
    expect([await serving(), await loads()]).toEqual(['blue', before]);
    await swap(blue, green);

    await bot.cli(['stop']);
    const database = readFileSync(bot.layout.database);
    writeFileSync(bot.layout.database, 'not a database');
    expect((await bot.cli([])).code).not.toBe(0);
    expect(await serving()).toBe('green');
    writeFileSync(bot.layout.database, database);

    const moved = `${bot.layout.root}-moved`;
    renameSync(bot.layout.root, moved);
    const answer = await serving().finally(() => renameSync(moved, bot.layout.root));
    expect(answer).toBe('green');
  });

  test('an external Caddy that restarts on its last config serves the new target without the bot', async () => {
    const caddy = await startCaddy();
    const { bot, blue, green, swap, serving } = await begin({ env: caddy.env });
    const lastLoaded = await caddy.config();
    await swap(blue, green);
    await bot.stop();
    await caddy.stop();
    await caddy.start();
    await caddy.load(lastLoaded);
    expect(await serving()).toBe('green');
  });

  test.runIf(olderCaddy)('an older Caddy gets the addresses back in its config', async () => {
    const { bot, blue, green, swap, serving } = await begin();
    await swap(blue, green);
    await bot.stop();
    bot.env.CADDY_BIN = olderCaddy.bin;
    await bot.start();
    await bot.serves(SITE, 'green');
    expect((await swap(green, blue)).text).toContain('reloaded, because it is older than 2.11.5');
    expect(await serving()).toBe('blue');
  });

  test('an installation that lost its database adopts a swapped host with its present address', async () => {
    const { env } = await startCaddy();
    const { bot, blue, green, swap } = await begin({ env });
    await swap(blue, green);
    await bot.stop();
    const successor = await startGatehouse({ env });
    await successor.run('/edge adopt');
    expect(await targetsOf(successor)).toMatchObject([{ address: green.address }]);
    expect((await successor.visit(SITE)).app).toBe('green');
  });

  test('a Caddy that does not see the directory keeps the addresses in its config', async () => {
    const caddy = await startCaddy();
    const { first, serving } = await begin({ env: { ...caddy.env, CADDY_LOG_DIR: '' } });
    expect([first.text, await serving()]).toEqual([expect.stringContaining('it shares no directory'), 'blue']);
  });

  test.runIf(hasSshd)('a remote node swaps through its own directory', async () => {
    const [bot, edge] = await Promise.all([startGatehouse(), startNode()]);
    await addNodes(bot, { edge });
    const [blue, green] = [await edge.startApp('blue'), await edge.startApp('green')];
    await bot.run(`/host add app.lan ${green.address} tls=off nodes=edge`);
    expect((await bot.run(`/target swap app.lan ${green.address} ${blue.address}`)).text).toContain(
      'Caddy on edge was reloaded, because this was the first swap',
    );
    const load = steadyLoad(edge, SITE);
    const { data } = await bot.run(`/target swap app.lan ${blue.address} ${green.address}`);
    const { failed, answers } = await load.stop();
    expect([data.reloads, data.live, failed, Object.keys(answers)]).toEqual([[], true, [], ['blue', 'green']]);

    rmSync(join(edge.dir, 'dial'), { recursive: true });
    await eventually(async () => expect((await edge.visit(SITE)).app).toBe('green'));
  });
});
