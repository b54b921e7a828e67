import { describe, expect, test } from 'vitest';
import { SECOND } from '../../core/clock.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { hasSshd, startNode } from '../support/nodes.ts';
import { eventually, startApp } from '../support/servers.ts';

const TOKEN = 'a-token-for-the-metrics';

async function authorise(bot, node) {
  node.authorize((await bot.run('/node key')).data.public_key);
}

const show = async (bot, name) => (await bot.run(`/node show ${name}`)).data;
const becomes = (bot, name, wanted) =>
  eventually(async () => expect(await show(bot, name)).toMatchObject(wanted), 60 * SECOND);
const isLive = (bot, name) => becomes(bot, name, { condition: 'live', waiting: [] });
const serves = (node, domain, app) =>
  eventually(async () => expect((await node.visit(`http://${domain}/`)).app).toBe(app), 30 * SECOND);
const api = (bot, path) =>
  fetch(`http://127.0.0.1:${bot.ports.api}${path}`, { headers: { authorization: `Bearer ${TOKEN}` } });

describe.skipIf(!hasSshd)('a node behind SSH', { tags: ['full'], timeout: 240 * SECOND }, () => {
  test('joins by its fingerprint, gets only its own hosts, is repaired, and is left serving', async () => {
    const [bot, edge, app] = await Promise.all([startGatehouse({ channels: ['telegram'] }), startNode(), startApp()]);
    const admin = bot.admin('telegram');
    await edge.openOutward(app.port);
    await authorise(bot, edge);
    await bot.run(`/host add shared.localhost ${app.address} tls=off`);
    await bot.run(`/host add private.localhost ${app.address} tls=off nodes=local`);
    await bot.run('/auth basic private.localhost ann a-long-password');

    const setUp = await admin.say(`/node add edge ${edge.arguments.replace(/ admin=\S+/, '')}`);
    expect(setUp.buttons).toContain('As in the manual');
    await admin.press(setUp, 'Another address');
    const asked = await admin.say(edge.socket);
    expect(asked.text).toContain(edge.fingerprint());
    expect((await bot.run('/node list')).data.nodes).toHaveLength(1);
    await admin.press(asked, 'Approve');
    await isLive(bot, 'edge');
    await serves(edge, 'shared.localhost', 'app');
    expect(JSON.stringify(await edge.config())).not.toMatch(/private\.localhost|http_basic/);
    expect((await bot.run('/node test edge')).data.first_broken).toBeNull();

    const refusal = await admin.say('/ratelimit set shared.localhost 10 1m');
    expect(refusal.text).toContain('On local, edge: This Caddy lacks');
    await bot.run(`/host add public.localhost ${app.address} tls=off nodes=edge`);
    const steps = await admin.press(await admin.say('/ratelimit set public.localhost 10 1m'), 'Upgrade Caddy…');
    expect(steps.text).toMatch(/How to upgrade Caddy on edge.*caddy-ratelimit/s);
    await bot.run('/host remove public.localhost');

    const loads = async (name) => (await show(bot, name)).loads;
    const before = await loads('edge');
    expect((await bot.run('/host set private.localhost compress=on')).text).toContain('Live on local.');
    expect(await loads('edge')).toBe(before);

    await edge.restartEmpty();
    await serves(edge, 'shared.localhost', 'app');
    const config = await edge.config();
    config.apps.http.grace_period = '7s';
    await edge.load(config);
    await waitForMessage(admin, /Repaired drift in Caddy on edge/);

    const trusted = edge.fingerprint();
    await edge.changeHostKey();
    const alert = await waitForMessage(admin, /The host key of edge has changed/);
    expect((await bot.run(`/host add late.localhost ${app.address} tls=off`)).data.live).toBe(false);
    expect((await bot.try('/node test edge')).data.first_broken).toBe('host key');
    expect(JSON.stringify(await edge.config())).not.toContain('late.localhost');
    const question = await admin.press(alert, 'Trust the new key…');
    expect(question.text).toContain(edge.fingerprint());
    // The approval is for the key that it showed, and for no later one.
    await edge.changeHostKey();
    const again = await admin.press(question, 'Approve');
    expect([(await show(bot, 'edge')).fingerprint, again.text]).toEqual([
      trusted,
      expect.stringContaining(edge.fingerprint()),
    ]);
    await admin.press(again, 'Approve');
    await serves(edge, 'late.localhost', 'app');

    const removed = await bot.run('/node remove edge');
    expect(removed.text).toContain('edge goes on serving late.localhost, shared.localhost');
    await bot.run('/host remove shared.localhost');
    await serves(edge, 'shared.localhost', 'app');
    expect((await bot.run('/status')).text).not.toMatch(/edge|on local/);
  });

  test('that is cut off in mid-change, or hangs, holds up no other and catches up, with no Caddy beside the bot', async () => {
    const env = { GATEHOUSE_LOCAL_NODE: 'off', GATEHOUSE_API_TOKEN: TOKEN };
    const [bot, one, two, app] = await Promise.all([
      startGatehouse({ channels: ['telegram'], env }),
      startNode(),
      startNode(),
      startApp(),
    ]);
    const admin = bot.admin('telegram');
    const add = (domain) => bot.run(`/host add ${domain} ${app.address} tls=off`);
    expect([bot.caddyPid(), (await api(bot, '/healthz')).status]).toEqual([undefined, 503]);
    expect(await bot.cli(['doctor'])).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('there is no other node'),
    });
    expect((await add('a.localhost')).text).toContain('there is no node to serve it');
    for (const line of [
      '/status',
      '/edge status',
      '/host show a.localhost',
      '/security status',
      '/cert list',
      '/dns list',
    ])
      await bot.run(line);

    for (const node of [one, two]) await Promise.all([node.openOutward(app.port), authorise(bot, node)]);
    const theirs = {
      match: [{ host: ['theirs.localhost'] }],
      handle: [{ handler: 'reverse_proxy', upstreams: [{ dial: app.address }] }],
    };
    const server = { listen: [`127.0.0.1:${two.httpPort}`], automatic_https: { disable: true }, routes: [theirs] };
    await two.load({ apps: { http: { servers: { server } } } });
    await bot.run(`/node add one ${one.arguments}`);
    await bot.run(`/node add two ${two.arguments}`);
    await becomes(bot, 'two', { condition: 'foreign' });
    await serves(two, 'theirs.localhost', 'app');
    await bot.run('/edge adopt');
    expect((await bot.run('/host show theirs.localhost')).data.nodes).toEqual(['two']);
    await Promise.all([isLive(bot, 'one'), isLive(bot, 'two')]);

    // The change goes to this node first, and its link is lost before it has answered.
    one.hang();
    const adding = add('b.localhost');
    await serves(two, 'b.localhost', 'app');
    one.cutOff();
    one.resume();
    expect((await adding).data.nodes.waiting.map(({ node }) => node)).toContain('one');
    await serves(one, 'a.localhost', 'app');
    await becomes(bot, 'one', { condition: 'unreachable' });
    await eventually(() => waitForMessage(admin, /Caddy on one is unreachable/), 60 * SECOND);
    expect(await (await api(bot, '/healthz')).json()).toMatchObject({
      status: 'ok',
      attention: expect.arrayContaining(['caddy']),
    });
    const metrics = await (await api(bot, '/metrics')).text();
    for (const line of ['edge_live 0', 'node_live{node="one"} 0', 'node_live{node="two"} 1'])
      expect(metrics).toContain(line);
    await bot.restart();
    one.bringBack();
    await serves(one, 'b.localhost', 'app');
    await isLive(bot, 'one');

    two.hang();
    const { data } = await add('c.localhost');
    expect(data.nodes.waiting.map(({ node }) => node)).toContain('two');
    await serves(one, 'c.localhost', 'app');
    two.resume();
    await becomes(bot, 'two', { condition: 'live', last_change: data.change });
    await serves(two, 'c.localhost', 'app');
    const about = (pattern) => admin.messages.filter(({ text }) => pattern.test(text));
    expect([about(/Caddy on one is unreachable/).length, about(/drift|interrupted/)]).toEqual([1, []]);
  });
});
