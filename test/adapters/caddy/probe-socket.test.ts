import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { CaddyController } from '../../../adapters/caddy/controller.ts';
import { CaddyFeatures } from '../../../adapters/caddy/features.ts';
import { ProbeSocket } from '../../../adapters/caddy/probe-socket.ts';
import { httpProbes } from '../../../adapters/network/probe.ts';
import { Resolver } from '../../../adapters/network/resolver.ts';
import { systemClock } from '../../../core/clock.ts';
import { probeSpec } from '../../../core/health/check.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { Redactor } from '../../../core/secrets.ts';
import { describeEachCaddy, ownCaddy } from '../../support/binaries.ts';
import { startCaddy } from '../../support/caddy.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { freePort, scratchDirectory, startApp } from '../../support/servers.ts';

/** Loads a config with a group for each address. */
async function configure(caddy, addresses, adminAddress = caddy.admin.address) {
  const logFile = join(scratchDirectory(), 'gatehouse.log');
  const ports = { httpPort: await freePort(), httpsPort: await freePort() };
  const context = { bind: '127.0.0.1', ...ports, installation: 'test', acme: {}, logFile };
  const socket = new ProbeSocket(adminAddress);
  const features = new CaddyFeatures(caddy.admin);
  const api = new CaddyController(caddy.admin, features, context, '', new Redactor(), systemClock, socket);
  const load = async (targets, more = {}) => {
    const groups = targets.map((address, n) => parseEntity('group', { name: `g${n}`, targets: [{ address }] }));
    const state = groups.reduce((so, group) => put(so, 'group', group.name, group), EMPTY_STATE);
    await (await api.inspect()).replaceWith({
      state,
      bannedRanges: [],
      draining: [],
      outOfRotation: new Map(),
      ...more,
    });
  };
  await load(addresses);
  const openProbe = httpProbes({ lookup: new Resolver().lookup, caddy: socket });
  const ask = (address, settings = {}) => {
    const group = parseEntity('group', { name: 'asked', timeout: '20s', ...settings });
    const probe = openProbe({ ...probeSpec(EMPTY_STATE, group, address), host: 'app.lan' });
    onTestFinished(() => probe.close());
    return probe.runThroughCaddy();
  };
  const logs = dirname(logFile);
  const log = () =>
    readdirSync(logs)
      .map((name) => readFileSync(join(logs, name), 'utf8'))
      .join();
  return { api, socket, load, ask, log };
}

describeEachCaddy('with $name', ({ bin }) => {
  test('Caddy sends the check as it is, also after a reload and a crash', async () => {
    const [caddy, app] = [await startCaddy(bin), await startApp()];
    const { ask, load } = await configure(caddy, [app.address]);
    expect(await ask(app.address, { method: 'HEAD', path: '/up?x=1' })).toMatchObject({ status: 200 });
    expect(app.requests).toMatchObject([{ method: 'HEAD', url: '/up?x=1', headers: { host: 'app.lan' } }]);
    expect(Object.keys(app.requests[0].headers).join()).not.toContain('gatehouse');
    for (let loads = 1; loads <= 3; loads++) {
      await load([app.address, `127.0.0.1:${app.port + loads}`]);
      expect(await ask(app.address, { body: '"app"' })).toMatchObject({ status: 200, cause: undefined });
    }
    await caddy.stop();
    expect(await ask(app.address)).toBeUndefined();
    await caddy.start();
    await load([app.address]);
    expect(await ask(app.address)).toMatchObject({ status: 200 });
  });

  test('the config that was just loaded is recognised without parsing it', async () => {
    const { api } = await configure(await startCaddy(bin), ['127.0.0.1:1']);
    const parse = vi.spyOn(JSON, 'parse');
    onTestFinished(() => parse.mockRestore());
    const { json } = await api.inspect();
    expect(parse.mock.calls.map(([text]) => text === json)).not.toContain(true);
  });

  test("each failure has its cause, and none is logged as a visitor's", async () => {
    const [caddy, app] = [await startCaddy(bin), await startApp()];
    const [secure, closed] = [await startApp('secure', { tls: makeCertificate(['127.0.0.1']) }), await freePort()];
    const { ask, log } = await configure(caddy, [app.address, secure.address, `127.0.0.1:${closed}`]);
    const causeAt = async (...args) => (await ask(...args)).cause;
    expect(await causeAt(`127.0.0.1:${closed}`)).toEqual({ kind: 'refused' });
    expect(await causeAt(secure.address)).toEqual({ kind: 'certificate' });
    expect(await causeAt(secure.address, { verify_tls: false })).toBeUndefined();
    app.handler = (_request, response) => response.writeHead(502).end();
    expect(await causeAt(app.address)).toEqual({ kind: 'status', detail: '502' });
    app.handler = (request) => request.socket.destroy();
    expect(await causeAt(app.address)).toEqual({ kind: 'closed' });
    app.handler = () => {};
    expect(await causeAt(app.address, { timeout: '200ms' })).toEqual({ kind: 'timeout' });
    expect(log()).not.toContain('http.log.');
  });

  test('only a target is dialled', async () => {
    const [caddy, app, other] = [await startCaddy(bin), await startApp(), await startApp('other')];
    const { ask, socket } = await configure(caddy, [app.address]);
    expect(await ask(other.address)).toBeUndefined();
    const statusFor = (dial) =>
      new Promise((resolve, reject) => {
        const headers = { 'Gatehouse-Dial': dial, 'Gatehouse-Transport': 'http' };
        const options = { socketPath: socket.path, path: '/config/', headers, agent: false };
        http.get(options, (response) => resolve(response.resume().statusCode)).on('error', reject);
      });
    const refused = [`unix/${caddy.socket}`, [app.address, other.address], [other.address, app.address], '*', ''];
    expect(await Promise.all([app.address, ...refused].map(statusFor))).toEqual([200, ...refused.map(() => 403)]);
    expect(other.requests).toEqual([]);
  });
});

test('there is no socket where others could open it, or Caddy might not be able to', async () => {
  const [shared, overTcp, moved] = [await startCaddy(), await startCaddy(undefined, { tcp: true }), await startCaddy()];
  chmodSync(dirname(shared.socket), 0o750);
  const elsewhere = { socket: join(scratchDirectory(), 'admin.sock') };
  for (const [caddy, address] of [[shared], [overTcp], [moved, elsewhere]]) {
    const { socket } = await configure(caddy, [], address);
    expect(socket.path).toBeUndefined();
    expect(Object.keys((await caddy.config()).apps.http.servers)).toEqual(['http', 'https']);
  }
});

test('the socket is not named among the sites that an adoption would replace', async () => {
  const caddy = await startCaddy();
  const { api } = await configure(caddy, []);
  expect((await caddy.config()).apps.http.servers.probe).toBeDefined();
  expect((await api.inspect()).sites().join()).not.toContain('unix/');
});

test.runIf(ownCaddy)('Caddy tries the addresses in the file of checks as that changes, and no others', async () => {
  const [caddy, blue, green, directory] = [await startCaddy(), await startApp(), await startApp(), scratchDirectory()];
  const { ask, load } = await configure(caddy, []);
  await load([blue.address], { dialing: { directory, groups: new Map([['g0', 0]]) } });
  const statuses = async () => [(await ask(blue.address))?.status, (await ask(green.address))?.status];
  expect(await statuses()).toEqual([undefined, undefined]);
  writeFileSync(join(directory, 'checks'), `${blue.address} ${green.address}0`);
  expect(await statuses()).toEqual([200, undefined]);
  writeFileSync(join(directory, 'checks'), `a:1 ${green.address}`);
  expect(await statuses()).toEqual([undefined, 200]);
});
