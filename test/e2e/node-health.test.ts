import { describe, expect, test } from 'vitest';
import { ownCaddy } from '../support/binaries.ts';
import { hasCrowdSec, managedEnv, startHub } from '../support/crowdsec.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { hasNamespaces, hasSshd, startNode } from '../support/nodes.ts';
import { eventually, startApp } from '../support/servers.ts';

const URL = 'http://app.lan/';

async function join(bot) {
  const edge = await startNode();
  edge.authorize((await bot.run('/node key')).data.public_key);
  await bot.run(`/node add edge ${edge.arguments}`);
  return edge;
}

/** Two apps with one address, each on its own node's loopback. */
async function startOnBoth(edge, name, options = {}) {
  const here = await startApp(`${name} here`, options);
  return { here, there: await edge.startApp(`${name} there`, { ...options, port: here.port }), address: here.address };
}

const conditionOf = async (bot, domain) =>
  (await bot.run('/host list')).data.hosts.find((host) => host.domain === domain).condition;
const untilCondition = (bot, domain, condition) =>
  eventually(async () => expect(await conditionOf(bot, domain)).toBe(condition), 30_000);

describe.skipIf(!hasSshd || !hasNamespaces)('with a second node', { tags: ['full'], timeout: 180_000 }, () => {
  test('targets are judged from each node, and a lost node raises no alert about them', async () => {
    const bot = await startGatehouse({ channels: ['telegram'] });
    const admin = bot.admin('telegram');
    await admin.say('/alerts here');
    const edge = await join(bot);
    const { here, there, address } = await startOnBoth(edge, 'app');
    await bot.run(`/host add app.lan ${address} tls=off`);
    await bot.run(`/host add own.lan ${(await edge.startApp('own')).address} tls=off nodes=edge`);
    for (const domain of ['app.lan', 'own.lan']) await untilCondition(bot, domain, 'up');
    expect((await bot.run('/health own.lan')).data.targets[0].nodes).toMatchObject([
      { node: 'edge', status: 'healthy' },
    ]);
    const start = admin.messages.length;
    const told = () => admin.messages.slice(start).map(({ text }) => text.split('\n')[0]);
    const next = (pattern) => waitForMessage(admin, pattern, told().length + start);

    await Promise.all([next(/app.lan is down on edge/), there.stop()]);
    expect([(await edge.visit(URL)).status, (await bot.visit(URL)).app]).toEqual([502, 'app here']);
    expect(await conditionOf(bot, 'app.lan')).toBe('degraded');
    await eventually(async () => expect((await bot.run('/logs')).data.errors).toMatchObject([{ node: 'edge' }]));
    const { steps } = (await bot.try('/host test app.lan')).data;
    expect(steps.filter(({ name }) => name === `Upstream ${address}`)).toMatchObject([
      { node: 'local', result: 'ok' },
      { node: 'edge', result: 'broken' },
    ]);
    await Promise.all([next(/app.lan recovered on edge/), there.start()]);

    await Promise.all([next(/app.lan is down\n/), here.stop(), there.stop()]);
    await Promise.all([next(/app.lan recovered\n/), here.start(), there.start()]);
    expect(told()).toHaveLength(4);

    edge.cutOff();
    for (const domain of ['app.lan', 'own.lan']) await untilCondition(bot, domain, 'unknown');
    expect((await bot.run('/health own.lan')).text).toContain('Caddy cannot be reached on edge');
    expect((await bot.try('/host test own.lan')).data.steps[1]).toMatchObject({ node: 'edge', result: 'broken' });
    await eventually(() => expect(told().slice(4)).toEqual([expect.stringMatching(/edge.*unreachable/)]), 90_000);
    edge.bringBack();
    for (const domain of ['app.lan', 'own.lan']) await untilCondition(bot, domain, 'up');
    expect((await bot.run('/incidents')).data.incidents).toHaveLength(3);

    const firewall = `table inet test { chain in { type filter hook input priority 0; tcp dport ${edge.httpPort} reject with tcp reset; }; }`;
    await edge.machine.run('nft', firewall);
    await eventually(() => expect(told().at(-1)).toContain('Caddy on edge takes no visitors'), 60_000);
    expect(await conditionOf(bot, 'own.lan')).toBe('unknown');
    await Promise.all([next(/takes visitors again/), edge.machine.run('nft', 'delete table inet test')]);

    if (ownCaddy) {
      await bot.run('/waf set own.lan block');
      expect((await edge.visit(`http://own.lan/search?q=${encodeURIComponent("' or 1=1 --")}`)).status).toBe(403);
      await waitForMessage(admin, /WAF blocked.*own\.lan\/search/s);
    }

    await bot.run('/host remove own.lan');
    await bot.run('/node remove edge');
    expect((await bot.run('/health')).data.targets).toEqual([
      expect.not.objectContaining({ nodes: expect.anything() }),
    ]);
  });

  test('a swap waits for both, and traffic from both is counted once', async () => {
    const bot = await startGatehouse();
    const edge = await join(bot);
    const old = await startOnBoth(edge, 'old');
    await bot.run(`/host add app.lan ${old.address} tls=off`);
    const next = await startOnBoth(edge, 'new');
    const swap = `/target swap app.lan ${old.address} ${next.address}`;
    await next.there.stop();
    expect((await bot.try(`${swap} wait=1s`)).text).toContain('connection refused on edge');
    await next.there.start();

    const held = new Promise((resolve) => {
      old.there.handler = (request, response) => request.url === '/slow' && resolve(response);
    });
    const slow = edge.visit(`${URL}slow`);
    const response = await held;
    expect((await bot.try(`${swap} drain=1s`)).text).toContain('still has 1 request in flight');
    expect([(await bot.visit(URL)).app, (await edge.visit(URL)).app]).toEqual(['new here', 'new there']);
    response.end();
    expect((await slow).status).toBe(200);

    const untilRequests = (requests) =>
      eventually(async () => expect((await bot.run('/traffic app.lan')).data.requests).toBe(requests));
    await untilRequests(3);
    await bot.stop();
    await edge.visit(URL);
    await bot.start();
    await untilRequests(4);
  });

  test.runIf(hasCrowdSec)('an attack on one node gets its source banned on both', async () => {
    const bot = await startGatehouse({ env: managedEnv(await startHub()) });
    await bot.run('/security set crowdsec on');
    await bot.run('/ban add 127.0.0.7');
    const edge = await join(bot);
    const handler = (request, response) => request.url !== '/' && response.writeHead(404).end();
    await bot.run(`/host add app.lan ${(await startOnBoth(edge, 'app', { handler })).address} tls=off`);
    const statuses = (from) => Promise.all([bot, edge].map(async (node) => (await node.visit(URL, { from })).status));
    await eventually(async () => expect(await statuses('127.0.0.7')).toEqual([403, 403]));

    let attempt = 0;
    await eventually(
      async () => expect((await edge.visit(`${URL}admin${attempt++}`, { from: '127.0.0.5' })).status).toBe(403),
      60_000,
    );
    expect([await statuses('127.0.0.5'), await statuses('127.0.0.6')]).toEqual([
      [403, 403],
      [200, 200],
    ]);

    edge.cutOff();
    expect((await bot.run('/ban add 127.0.0.8')).text).toContain('may not be in force on edge');
    expect(await statuses('127.0.0.8')).toEqual([403, 200]);
    const crowdSec = async () => (await bot.run('/security show crowdsec')).data;
    expect(await crowdSec()).toMatchObject({ in_force: false, reason: expect.stringContaining('edge') });
    edge.bringBack();
    await eventually(async () => expect((await crowdSec()).in_force).toBe(true), 60_000);
    expect(await statuses('127.0.0.8')).toEqual([403, 403]);
  });
});
