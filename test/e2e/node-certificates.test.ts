import { once } from 'node:events';
import { copyFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeApiCertificate, startChallengeDns, startPebble } from '../support/acme.ts';
import { debianPackage, describeEachCaddy } from '../support/binaries.ts';
import { prepareGatehouse, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { ROOT } from '../support/node-storage.ts';
import { addNodes, hasSshd, startNode } from '../support/nodes.ts';
import { eventually, scratchDirectory } from '../support/servers.ts';

const pebble = await debianPackage('pebble');
const options = { tags: ['full'], timeout: 180_000 };

/** The serial that each node serves, once all serve one. */
const serialsOf = (bot, domain) =>
  eventually(async () => {
    const { nodes } = (await bot.run(`/cert show ${domain}`)).data;
    expect(nodes.map(({ serial }) => serial)).not.toContain(null);
    return Object.fromEntries(nodes.map(({ node, serial }) => [node, serial]));
  }, 40_000);

/** Leads to a port, but holds the connections until it is opened. */
async function startGate(port) {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  const server = net.createServer(async (near) => {
    near.on('error', () => undefined);
    await opened;
    near.pipe(net.connect(port, '127.0.0.1').on('error', () => near.destroy())).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { port: server.address().port, reached: once(server, 'connection'), open };
}

/** A real CA calls port 80, so its Host has no port. With one, Caddy 2.6 looks for the challenge under another CA. */
async function startAsPort80(node) {
  const server = http.createServer(async (request, response) => {
    const { status, text } = await node.visit(`http://${request.headers.host.split(':')[0]}${request.url}`);
    response.writeHead(status).end(text);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

describeEachCaddy('with $name', ({ bin }) => {
  test.skipIf(!pebble || !hasSshd)(
    "nodes with one storage order one certificate, and answer each other's challenge",
    options,
    async () => {
      const [api, storage] = [makeApiCertificate(), scratchDirectory()];
      const env = { SSL_CERT_FILE: join(storage, 'pebble.pem') };
      copyFileSync(api.certFile, env.SSL_CERT_FILE);
      const [a, b] = [await startNode({ bin, storage, env }), await startNode({ bin, storage, env })];
      const bot = await startGatehouse({ channels: ['telegram'], env: { GATEHOUSE_LOCAL_NODE: 'off' } });
      await addNodes(bot, { a, b });
      const [dns, ofB] = [await startChallengeDns(pebble), { http: await startAsPort80(b), https: b.httpsPort }];

      /** Has a order from a CA that can reach only these ports of b. */
      async function orderOnA(domain, ports) {
        const ca = await startPebble(pebble, { api, dns, ...ports });
        const gate = await startGate(Number(new URL(ca.url).port));
        for (const node of [a, b]) await node.openOutward(gate.port);
        await bot.run(`/redirect add ${domain} https://example.com tls=off`);
        await bot.run(`/host set ${domain} tls=auto ca=https://127.0.0.1:${gate.port}/dir nodes=a`);
        await gate.reached;
        expect((await bot.run(`/host set ${domain} nodes=all`)).text).not.toContain('share');
        await eventually(async () => expect(JSON.stringify((await b.config()).apps.tls)).toContain(domain));
        gate.open();
        const serials = await serialsOf(bot, domain);
        expect(serials.b).toBe(serials.a);
        expect(ca.output().match(/Issued certificate/g)).toHaveLength(1);
        return ca;
      }

      expect((await orderOnA('web.test', ofB)).orders()).toBe(1);
      const shown = await bot.run('/cert show web.test');
      expect(shown.data.issuer).toMatch(/Pebble/);
      expect(shown.text).toContain('Storage: Shared');
      const admin = bot.admin('telegram');
      await waitForMessage(admin, /Certificate issued for web\.test/);
      expect(admin.messages.filter(({ text }) => /Certificate/.test(text))).toHaveLength(1);
      expect((await bot.run('/backup now')).data).toMatchObject({ certificates: 1, unreadable: [] });

      // Caddy picks either challenge first, so each is also tried as the only one that can work.
      await orderOnA('http.test', { http: ofB.http });
      await orderOnA('alpn.test', { https: ofB.https });
    },
  );
});

describe.skipIf(!hasSshd)('nodes with a storage each', () => {
  const rootOf = (node) => readFileSync(join(node.storage, ROOT), 'utf8');

  async function restartWithoutStorage(node) {
    await node.stopCaddy();
    rmSync(node.storage, { recursive: true });
    await node.startCaddy();
  }

  test('are warned of, backed up, and restored when they return or from a new machine', options, async () => {
    const env = { GATEHOUSE_MASTER_KEY: '11'.repeat(32) };
    const [bot, edge] = [await startGatehouse({ channels: ['telegram'], env }), await startNode()];
    const admin = bot.admin('telegram');
    await bot.run('/redirect add app.lan https://example.com');
    await addNodes(bot, { edge });

    const [serials, root] = [await serialsOf(bot, 'app.lan'), rootOf(edge)];
    expect(serials.edge).not.toBe(serials.local);
    expect((await bot.run('/cert show app.lan')).text).toContain('trust the root of each');
    expect((await bot.run('/cert root')).data.roots).toMatchObject([
      { nodes: ['local'] },
      { nodes: ['edge'], pem: root },
    ]);
    expect((await bot.run('/redirect add web.test https://example.com tls=auto')).text).toMatch(
      /do not share.*What works/,
    );
    await waitForMessage(admin, /may fail on nodes that do not share storage/);
    await bot.run('/host remove web.test');

    const whole = (await bot.run('/backup now')).data;
    expect([whole.certificates, whole.lacks]).toEqual([2, undefined]);
    edge.cutOff();
    const partial = await bot.run('/backup now');
    expect(partial.data.lacks).toMatchObject([{ node: 'edge', away: true }]);
    expect((await bot.run(`/backup verify ${partial.data.name}`)).text).toContain('lacks certificates of edge');
    expect((await bot.run(`/restore ${partial.data.name}`)).text).toContain('It lacks certificates of edge');

    await restartWithoutStorage(edge);
    expect((await bot.run(`/restore ${whole.name}`)).data.certificates_waiting).toEqual(['edge']);
    await bot.restart('SIGKILL');
    expect((await bot.try('/status')).text).toContain('A restore waits for edge');
    const { version } = (await bot.try('/status')).data;
    expect((await bot.cli(['verify', '--expect', version, '--wait', '0'])).stdout).toMatch(/^FAIL: Caddy on edge /);
    edge.bringBack();
    // Had its config come first, it would serve a certificate from a new CA.
    expect([await serialsOf(bot, 'app.lan'), rootOf(edge)]).toEqual([serials, root]);
    await waitForMessage(admin, /The restore has finished on edge/);

    await bot.stop();
    const archive = join(bot.layout.backups, whole.name);
    await restartWithoutStorage(edge);
    const offline = await prepareGatehouse({ env });
    expect((await offline.cli(['restore', '--file', archive, '--yes'])).stdout).toContain(
      'certificates of edge follow',
    );
    expect(existsSync(join(edge.storage, ROOT))).toBe(false);
    await offline.start();
    expect([await serialsOf(offline, 'app.lan'), rootOf(edge)]).toEqual([serials, root]);

    await offline.stop();
    await restartWithoutStorage(edge);
    const withoutShell = await startGatehouse({ env });
    await withoutShell.run('/restore', {
      uploads: [{ name: whole.name, read: async (at) => readFileSync(archive).subarray(at) }],
    });
    expect([await serialsOf(withoutShell, 'app.lan'), rootOf(edge)]).toEqual([serials, root]);
  });
});
