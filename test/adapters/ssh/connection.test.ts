import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { setSwitch } from '../../../core/model/switch.ts';
import { CaddyUnreachable } from '../../../core/nodes/caddy-api.ts';
import { HostKeyChanged, NodeUnreachable } from '../../../core/nodes/remote.ts';
import { refuseOwnListeners } from '../../../core/routing/own-listeners.ts';
import { describeEachCaddy } from '../../support/binaries.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { hasNamespaces, hasSshd } from '../../support/nodes.ts';
import { eventually, freePort, scratchDirectory } from '../../support/servers.ts';
import { isBack, nodeWorld, probeOf, serve } from './world.ts';

const withBans = { base: setSwitch('crowdsec', true)(EMPTY_STATE) };

describe.skipIf(!hasSshd)('a Caddy behind SSH', () => {
  describeEachCaddy('with $name', ({ bin }) => {
    test('is configured, keeps its own admin and storage, and is visited from its machine', async () => {
      const storage = scratchDirectory();
      const { node, connect } = await nodeWorld({ bin, storage });
      const [edge, app, before] = [connect(), await node.startApp(), await node.config()];
      await serve(edge, [app.address], { host: { tls: 'internal' } });

      await eventually(async () => expect((await node.visit('https://g0.lan/')).app).toBe('app'));
      expect(await node.config()).toMatchObject({ admin: before.admin, storage: { root: storage } });
      expect((await edge.api.inspect()).owner).toBe('gatehouse');
      expect(await edge.client.connect(node.httpPort)).toBeUndefined();
      expect(await edge.client.connect(await freePort())).toEqual({ kind: 'refused' });
      expect(await edge.client.handshake('g0.lan')).toMatchObject({ coversName: true, trusted: false });
      expect(await edge.client.request('g0.lan', true)).toEqual({ status: 200, unrouted: false });
      expect(await edge.client.request('other.lan', false)).toEqual({ status: 404, unrouted: true });
      expect(await probeOf(edge, app.address).runThroughCaddy()).toMatchObject({ status: 200 });

      const copy = scratchDirectory();
      expect(await edge.storage.copyTo(copy)).toEqual([]);
      expect(existsSync(join(copy, 'certificates/local/g0.lan/g0.lan.key'))).toBe(true);
    });

    test('bans, reports its errors, and has its requests copied here for CrowdSec', async () => {
      const { node, connect, paths } = await nodeWorld({ bin });
      const [edge, app, events] = [connect(), await node.startApp(), []];
      await serve(edge, [app.address], withBans);
      edge.log.onProxyEvent((event) => events.push(event));
      await edge.log.catchUp();

      await edge.banFiles.set(new Set(['127.0.0.9']));
      expect((await node.visit('http://g0.lan/banned', { from: '127.0.0.9' })).status).toBe(403);
      await app.stop();
      expect((await node.visit('http://g0.lan/')).status).toBe(502);
      await eventually(() => expect(events).toMatchObject([{ dial: app.address, cause: { kind: 'refused' } }]));
      expect(edge.banFiles.accessLog).toBe(join(paths.nodeLogs, 'edge.log'));
      await eventually(() => expect(readFileSync(edge.banFiles.accessLog, 'utf8')).toMatch(/127\.0\.0\.9.*\/banned/));

      rmSync(join(node.dir, 'bans'), { recursive: true });
      node.dropConnections();
      await eventually(async () =>
        expect((await node.visit('http://g0.lan/', { from: '127.0.0.9' })).status).toBe(403),
      );
    });
  });

  test("gets the ACME CA's root certificate at a path of its own", async () => {
    const { cert, certFile } = makeCertificate(['ca'], { authority: true });
    const config = { GATEHOUSE_ACME_CA: `https://127.0.0.1:${await freePort()}/dir`, GATEHOUSE_ACME_CA_ROOT: certFile };
    const { node, connect } = await nodeWorld({ config });
    await serve(connect(), [(await node.startApp()).address], { host: { tls: 'auto' } });
    const [{ issuers }] = (await node.config()).apps.tls.automation.policies;
    expect(issuers[0].trusted_roots_pem_files).toEqual([join(node.dir, 'acme-root.pem')]);
    expect(readFileSync(join(node.dir, 'acme-root.pem'), 'utf8')).toBe(cert);
  });

  test('has no probe socket in a directory that others can enter', async () => {
    const { node, connect } = await nodeWorld();
    chmodSync(node.dir, 0o701);
    const edge = connect();
    await serve(edge, [(await node.startApp()).address]);
    expect(edge.runsChecks()).toBe(false);
    expect((await node.config()).apps.http.servers.probe).toBeUndefined();
  });

  test('works with an admin API on a port and no directory, and no route may lead there', async () => {
    const { node, connect } = await nodeWorld();
    const [port, app] = [await freePort(), await node.startApp()];
    await node.admin.load(JSON.stringify({ admin: { listen: `127.0.0.1:${port}`, config: { persist: false } } }));
    const edge = connect({ admin: `127.0.0.1:${port}`, dir: '' });
    await serve(edge, [app.address]);
    expect((await node.visit('http://g0.lan/')).app).toBe('app');
    expect(edge).toMatchObject({ log: undefined, banFiles: undefined });
    expect(edge.ownListeners).toContainEqual({ what: "Caddy's admin API", host: '', port, privileged: true });
  });

  test('keeps routes from an admin API in a container', async () => {
    const { connect } = await nodeWorld();
    const edge = connect({ admin: '172.18.0.2:2019' });
    const guard = refuseOwnListeners(() => edge.ownListeners, edge.network);
    const route = (address) => guard([{ kind: 'group', key: 'g', after: { targets: [{ address }] } }]);
    await expect(route('172.18.0.2:2019')).rejects.toThrow("is Caddy's admin API");
    await expect(route('172.18.0.3:2019')).resolves.toBeUndefined();
  });

  test.skipIf(!hasNamespaces)('knows its own names and addresses', async () => {
    const { node, connect } = await nodeWorld({ hosts: { 'inside.lan': '127.0.0.1' } });
    await node.machine.run('ip', 'address', 'add', '192.0.2.7/32', 'dev', 'lo');
    const { network } = connect();
    expect(await network.resolve('Inside.lan')).toEqual(['127.0.0.1']);
    await eventually(() => expect(network.localAddresses()).toContain('192.0.2.7'));
  });

  test('takes many calls at once from a server that allows one session', async () => {
    const { node, connect } = await nodeWorld({ sshdConfig: () => ['MaxSessions 1', 'MaxStartups 1'] });
    const [edge, app] = [connect(), await node.startApp()];
    await serve(edge, [app.address]);
    const many = (call) => Promise.all(Array.from({ length: 40 }, call));
    const [files, configs, probes] = await Promise.all([
      many(() => edge.files.stat(node.dir)),
      many(() => edge.api.inspect()),
      many(() => probeOf(edge, app.address).run()),
    ]);
    expect(new Set(files.map(({ kind }) => kind))).toEqual(new Set(['directory']));
    expect(new Set(configs.map(({ owner }) => owner))).toEqual(new Set(['gatehouse']));
    expect(new Set(probes.map(({ status }) => status))).toEqual(new Set([200]));
  });

  test('a stopped or hung Caddy is not taken for a lost node', { tags: ['full'] }, async () => {
    const { node, connect } = await nodeWorld();
    const edge = connect();
    await isBack(edge);
    node.hang();
    const hung = await edge.api.inspect().catch((error) => error);
    await node.stopCaddy();
    const stopped = await edge.api.inspect().catch((error) => error);
    expect([hung.constructor, stopped.constructor]).toEqual([CaddyUnreachable, CaddyUnreachable]);
    expect(hung.message).toBe('its admin API timed out');
    expect(edge.link.problem()).toBeUndefined();
    await node.startCaddy();
    expect((await edge.api.inspect()).owner).toBe('nobody');
  });

  test('when it is cut off, all that waits ends as a lost link, and it comes back', { tags: ['full'] }, async () => {
    const { node, connect } = await nodeWorld();
    const [edge, app, changes] = [connect(), await node.startApp(), []];
    await serve(edge, [app.address]);
    const [probe, hasty] = [probeOf(edge, app.address), probeOf(edge, app.address, { timeout: 1000 })];
    expect(await probe.run()).toMatchObject({ status: 200 });
    edge.link.onChange(() => changes.push(edge.link.problem()?.message));

    node.cutOff();
    const failure = (call) => call.catch((error) => error.constructor);
    const everything = () =>
      Promise.all([
        failure(edge.api.inspect()),
        failure(edge.api.adapt('a.lan')),
        failure(edge.files.read('/etc/hosts')),
        failure(edge.banFiles.set(new Set(['192.0.2.1']))),
        edge.client.handshake('g0.lan').then(({ kind }) => kind),
        probe.run(),
        hasty.run(),
        hasty.runThroughCaddy(),
        probe.connect(),
      ]);
    const lost = [...Array(4).fill(NodeUnreachable), 'node', ...Array(4).fill(undefined)];
    expect(await everything()).toEqual(lost);
    expect(await everything()).toEqual(lost);

    node.bringBack();
    await isBack(edge);
    await eventually(async () => expect(await probe.run()).toMatchObject({ status: 200 }));
    expect(changes).toEqual(['its SSH server does not answer', undefined]);
    await eventually(() => expect(existsSync(join(node.dir, 'bans/192.0.2.1'))).toBe(true));
  });

  test('a changed host key is refused before the bot signs in', async () => {
    const { node, connect, remote } = await nodeWorld();
    const edge = connect();
    await isBack(edge);
    await node.changeHostKey();
    await eventually(() => expect(edge.link.problem()).toBeInstanceOf(HostKeyChanged));
    await expect(edge.api.inspect()).rejects.toMatchObject({ offered: { fingerprint: node.fingerprint() } });
    expect(await remote.readHostKey(node.url)).toEqual({
      key: node.entity().host_key,
      fingerprint: node.fingerprint(),
    });
    expect(node.sshdLog()).not.toMatch(/Accepted|authenticating/);
    await isBack(connect());
    expect(node.sshdLog()).toMatch(/Accepted publickey/);
  });
});
