import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { changed } from '../../../commands/change.ts';
import { protectionsOf } from '../../../commands/host/protections.ts';
import { nodeRemove } from '../../../commands/node/remove.ts';
import { ConfigProblems } from '../../../core/changes/config-problems.ts';
import { SECOND } from '../../../core/clock.ts';
import { put } from '../../../core/model/state.ts';
import { setSwitch } from '../../../core/model/switch.ts';
import { featuresOfAny, oldVersionParts, upgradeButtons } from '../../../core/nodes/features.ts';
import { HostKeyChanged } from '../../../core/nodes/remote.ts';
import { upgradeButton } from '../../../core/nodes/upgrade.ts';
import { setHost } from '../../../core/routing/hosts.ts';
import { addNode, removeNode } from '../../../core/routing/nodes.ts';
import { expireSwitches } from '../../../core/security/switch-expiry.ts';
import { nodeWorld } from './world.ts';

async function threeNodes() {
  const world = nodeWorld();
  await world.reconcile();
  const [edge, home] = [await world.join('edge'), await world.join('home')];
  await world.add('a.lan');
  /** Lets just this much time pass, and fails if the work takes longer. */
  async function within(seconds, work) {
    let settled = false;
    void work.catch(() => undefined).then(() => (settled = true));
    for (let step = 0; step <= seconds * 10; step++) await world.clock.advance(step === 0 ? 0 : SECOND / 10);
    expect(settled).toBe(true);
    return work;
  }
  return Object.assign(world, { local: world.caddy, edge, home, within });
}

const waitingIn = ({ nodes }) => nodes.waiting.map(({ node }) => node);

describe('a change', () => {
  test('goes live on every node, and says so', async () => {
    const { add, local, edge, home, titles } = await threeNodes();
    const { nodes, delayed } = await add('b.lan');
    expect([nodes, delayed, titles()]).toEqual([
      { live: ['local', 'edge', 'home'], taken_off: [], waiting: [] },
      undefined,
      [],
    ]);
    for (const caddy of [local, edge, home]) expect(caddy.config).toEqual(['a.lan', 'b.lan']);
  });

  test('that the first node refuses is not stored, and reaches no other', async () => {
    const { add, local, edge, home, journal } = await threeNodes();
    const before = home.attempts;
    await expect(add('bad.lan')).rejects.toThrow('Caddy on local refused it');
    local.away = true;
    await expect(add('bad.lan')).rejects.toThrow('Caddy on edge refused it');
    expect([home.attempts, edge.config, [...journal.state().host.keys()]]).toEqual([before, ['a.lan'], ['a.lan']]);
  });

  test('that only a later node refuses is stored, and holds back nothing else there', async () => {
    const { add, home, titles, nodes } = await threeNodes();
    home.refuses = /^odd/;
    const odd = await add('odd.lan');
    expect(odd.nodes.waiting).toEqual([{ node: 'home', reason: 'Caddy refuses its config (no odd.lan)' }]);
    expect(waitingIn(await add('c.lan'))).toEqual([]);
    expect([home.config, titles()]).toEqual([['a.lan', 'c.lan'], ['Caddy on home refused a stored change']]);
    expect(nodes.get('home').lastChange()).toBe(odd.change.id - 1);
  });

  test('leaves alone the nodes that have none of its hosts', async () => {
    const { add, apply, local, edge, home } = await threeNodes();
    const before = [local.attempts, edge.attempts];
    edge.hang('inspect');
    expect((await add('nas.lan', { nodes: ['home'] })).nodes).toEqual({ live: ['home'], taken_off: [], waiting: [] });
    await apply(setHost('nas.lan', { compress: true }));
    expect([local.attempts, edge.attempts, home.config]).toEqual([...before, ['a.lan', 'nas.lan']]);
  });

  test('that moves a host tries its new node before the old one lets it go', async () => {
    const { add, apply, local, home } = await threeNodes();
    await add('odd.lan', { nodes: ['local'] });
    home.refuses = /^odd/;
    await expect(apply(setHost('odd.lan', { nodes: ['home'] }))).rejects.toThrow('Caddy on home refused it');
    expect(local.config).toContain('odd.lan');
  });

  test('is tried by a node of its own, also when it queues with one for another node', async () => {
    const { add, journal } = await threeNodes();
    const results = await Promise.allSettled([add('b.lan', { nodes: ['edge'] }), add('bad.lan', { nodes: ['home'] })]);
    expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected']);
    expect([...journal.state().host.keys()]).toEqual(['a.lan', 'b.lan']);
  });

  test('that queues behind a new node is held to the guards of that node', async () => {
    const { add, apply, entity, caddyOf } = await threeNodes();
    caddyOf('late').ownListeners.push({ what: "Caddy's admin API", host: '', port: 2019, privileged: true });
    const restore = (state) => addNode(entity('late'))(setHost('a.lan', { compress: true })(state));
    const [joined, added] = [apply(restore), add('b.lan', {}, '127.0.0.1:2019')];
    await expect(added).rejects.toThrow("On late: 127.0.0.1:2019 is Caddy's admin API");
    await joined;
  });

  test('that is asked for again is not called live while it waits', async () => {
    const { apply, edge, reconcile } = await threeNodes();
    const protect = async () => changed(await apply(setHost('a.lan', { allow: ['lan'] })), 'Changed');
    edge.away = true;
    await protect();
    expect(await protect()).toMatchObject({
      data: { change: null, live: false },
      reply: { status: 'warning', text: expect.stringContaining('on edge, Caddy is unreachable') },
    });
    edge.away = false;
    await reconcile();
    expect(await protect()).toMatchObject({ data: { live: true }, reply: { text: 'It was already so.' } });
  });

  test('to a host that no node serves is not called live', async () => {
    const world = nodeWorld();
    await world.join('edge');
    await world.add('a.lan', { nodes: ['local'] });
    world.restartBot(false);
    expect((await world.apply(setHost('a.lan', { compress: true }))).delayed).toBe('there is no node to serve it');
  });

  test('by a timer tells of a node on which the protection is still off', async () => {
    const { apply, changes, edge, clock, journal, alerts } = await threeNodes();
    await apply(setSwitch('acl', false, clock.now()));
    edge.away = true;
    await expireSwitches(changes, { post: ({ reply }) => alerts.push(reply) }, clock, journal);
    expect(alerts).toMatchObject([{ status: 'warning', text: expect.stringContaining('It waits on edge') }]);
  });

  test('that was interrupted is taken back on its node, and told once', async () => {
    const world = await threeNodes();
    world.edge.hang('answer');
    void world.add('b.lan', { nodes: ['edge'] });
    await world.clock.advance(0);
    expect(world.edge.config).toEqual(['a.lan', 'b.lan']);
    world.edge.hang('answer', false);
    world.restartBot();
    await world.reconcile();
    expect([world.edge.config, world.titles()]).toEqual([['a.lan'], ['A change was interrupted']]);
  });
});

describe('a node that', () => {
  test('is away catches up by itself, also after a restart of the bot, with one alert', async () => {
    const world = await threeNodes();
    const { add, edge, clock, journal, titles } = world;
    edge.away = true;
    const { change, nodes } = await add('b.lan');
    expect(nodes.waiting).toEqual([{ node: 'edge', reason: 'Caddy is unreachable (connection refused)' }]);
    expect([(await journal.get(change.id)).live, journal.on('local').waiting()]).toEqual([false, []]);
    await clock.advance(5 * SECOND);
    await world.reconcile();
    world.restartBot();
    await world.reconcile();
    expect(world.nodes.get('edge').lastChange()).toBe(change.id - 1);
    edge.away = false;
    await world.reconcile();
    expect([edge.config, edge.copies, (await journal.get(change.id)).live]).toEqual([['a.lan', 'b.lan'], [], true]);
    expect(titles()).toEqual(['Caddy on edge is unreachable', 'Caddy on edge recovered']);
  });

  test.each([
    ['local', 'inspect'],
    ['local', 'load'],
    ['edge', 'inspect'],
    ['edge', 'load'],
  ])('hangs holds up a change only briefly (%s, at %s)', async (name, call) => {
    const world = await threeNodes();
    const { add, home, within, titles } = world;
    world[name].hang(call);
    expect(waitingIn(await within(3, add('b.lan')))).toEqual([name]);
    expect(waitingIn(await within(0.5, add('c.lan')))).toEqual([name]);
    expect(home.config).toEqual(['a.lan', 'b.lan', 'c.lan']);
    expect(world.status().find(({ node }) => node === name)).toMatchObject({ state: 'warning' });
    await within(0.5, world.reconcile());
    world[name].resume();
    await world.clock.advance(0);
    expect([world[name].config, world.nodes.get(name).waitingChanges(), titles()]).toEqual([home.config, [], []]);
  });

  test('hangs like all the others still lets a change be stored', async () => {
    const { add, local, edge, home, within } = await threeNodes();
    for (const caddy of [local, edge, home]) caddy.hang('inspect');
    expect(waitingIn(await within(8, add('b.lan')))).toEqual(['local', 'edge', 'home']);
  });

  test('finishes a slow load is not taken to run what was stored meanwhile', async () => {
    const { add, edge, within, nodes, clock } = await threeNodes();
    edge.hang('load');
    await within(3, add('b.lan'));
    const { change } = await within(1, add('c.lan'));
    edge.away = true;
    edge.resume();
    await clock.advance(0);
    expect([edge.config, nodes.get('edge').waitingChanges()]).toEqual([['a.lan', 'b.lan'], [change.id]]);
  });

  test('refuses one change is not sent the new secrets of a host that has left it', async () => {
    const { add, apply, home, reconcile } = await threeNodes();
    Object.assign(home, { away: true, refuses: /^odd/ });
    await add('odd.lan');
    await apply(setHost('a.lan', { nodes: ['local'] }));
    await apply((state) => put(state, 'login', 'a.lan', { users: [{ name: 'ann', hash: 'private' }] }));
    Object.assign(home, { away: false, owner: 'nobody', config: [], sent: [] });
    await reconcile();
    expect([home.owner, home.config]).toEqual(['gatehouse', []]);
    expect(home.sent.flatMap(({ login }) => [...login.keys()])).toEqual([]);
  });

  test('is still taking its first config is not said to enforce a protection', async () => {
    const world = await threeNodes();
    const { state } = await world.apply(setHost('a.lan', { allow: ['lan'] }));
    world.caddyOf('late').hang('load');
    await world.within(3, world.join('late'));
    expect(await protectionsOf(state, state.host.get('a.lan'), world.nodes)).toMatchObject([
      { problem: expect.stringContaining('On late') },
    ]);
  });

  test('is removed while it is away may still serve a host that was taken off it', async () => {
    const { apply, changes, nodes, journal, edge } = await threeNodes();
    edge.away = true;
    const { change } = await apply(setHost('a.lan', { nodes: ['local'] }));
    const { reply } = await nodeRemove(changes, nodes, journal).approval({ name: 'edge' }, {});
    expect(reply.text).toMatch(new RegExp(`It may go on serving a.lan.* It has not taken #${change.id}`));
  });

  test('lacks a feature is the one that is offered an upgrade', () => {
    const node = (name, ...has) => ({
      features: { lastSeen: new Set(has), upgradeButton: (feature) => upgradeButton(feature, name) },
    });
    const nodes = [node('home', 'waf'), node('edge')];
    expect(
      upgradeButtons(
        featuresOfAny(() => nodes),
        'waf',
      ),
    ).toMatchObject([{ args: { with: 'waf', node: 'edge' } }]);
    expect(oldVersionParts(nodes[1].features, 'Caddy')[0].instruction).toContain('/edge upgrade node=edge');
  });

  test('takes late what another has refused gives it up again', async () => {
    const { add, local, within, clock, titles } = await threeNodes();
    local.refuses = /^nothing/;
    local.hang('load');
    await expect(within(3.5, add('bad.lan'))).rejects.toThrow('Caddy on edge refused it');
    local.resume();
    await clock.advance(0);
    expect([local.config, titles()]).toEqual([['a.lan'], []]);
  });

  test('drifts, restarts empty or is foreign is dealt with alone', async () => {
    const { local, edge, home, reconcile, titles, changes, nodes } = await threeNodes();
    edge.config = ['edited.lan'];
    Object.assign(home, { owner: 'nobody', config: [] });
    Object.assign(local, { owner: 'foreign', config: ['theirs.lan'] });
    await reconcile();
    expect([local.config, edge.config, home.config]).toEqual([['theirs.lan'], ['a.lan'], ['a.lan']]);
    expect(titles().sort()).toEqual([
      'Caddy on home restarted empty',
      'Caddy on local runs a config that Gatehouse did not write',
      'Repaired drift in Caddy on edge',
    ]);
    await changes.adopt(nodes.get('local'), 'theirs.lan');
    expect(local.config).toEqual(['a.lan']);
  });

  test('shows another host key raises one alert, which ends when the node is removed', async () => {
    const { edge, reconcile, clock, titles, apply, kv } = await threeNodes();
    edge.away = new HostKeyChanged({ key: 'ssh-ed25519 BBBB', fingerprint: 'SHA256:other' });
    await reconcile();
    await clock.advance(10 * SECOND);
    await reconcile();
    expect(titles()).toEqual(['The host key of edge has changed']);
    expect(kv.get('condition edge host key on edge')).toBeDefined();
    await apply(removeNode('edge'));
    expect(kv.get('condition edge host key on edge')).toBeUndefined();
  });

  test('is remote and away fails the health check only when no other is left', async () => {
    const world = nodeWorld({ local: false });
    const critical = () => world.status().some((part) => part.critical);
    expect([critical(), (await world.add('a.lan')).delayed]).toEqual([true, 'there is no node to serve it']);
    const [edge, home] = [await world.join('edge'), await world.join('home')];
    expect(edge.config).toEqual(['a.lan']);
    edge.away = true;
    await world.reconcile();
    expect(critical()).toBe(false);
    home.away = true;
    await world.reconcile();
    expect(critical()).toBe(true);
  });
});

describe('the guards', () => {
  test('refuse what one node of a host cannot enforce, and name it', async () => {
    const { add, apply, local, home } = await threeNodes();
    for (const caddy of [local, home]) caddy.features.add('waf');
    await expect(apply(setHost('a.lan', { waf: 'block' }))).rejects.toThrow('On edge: This Caddy lacks the module waf');
    await add('b.lan', { waf: 'block', nodes: ['home', 'local'] });
    await expect(apply(setHost('b.lan', { nodes: [] }))).rejects.toThrow('On edge: This Caddy lacks');
  });

  test('do not wait long for a hung node', async () => {
    const { apply, local, edge, home, within } = await threeNodes();
    for (const caddy of [local, edge, home]) caddy.features.add('waf');
    await apply(setHost('a.lan', { waf: 'detect' }));
    edge.hang('inspect');
    expect(waitingIn(await within(5, apply(setHost('a.lan', { waf: 'block' }))))).toEqual(['edge']);
  });

  test('refuse a new node that cannot enforce its hosts, but let one that is away be restored', async () => {
    const world = nodeWorld();
    world.caddy.features.add('waf');
    await world.add('a.lan', { waf: 'block' });
    await expect(world.join('edge')).rejects.toThrow('On edge: This Caddy lacks the module waf');
    world.caddyOf('edge').away = true;
    const entity = world.entity('edge');
    await expect(world.nodeGuards.admit(entity, addNode(entity)(world.changes.state))).rejects.toThrow(
      'cannot be asked',
    );
    await world.join('edge');
    world.caddyOf('edge').away = false;
    const remedy = { label: 'Upgrade Caddy…', command: 'edge upgrade', remedy: true };
    world.nodes.get('edge').features.upgradeButton = () => remedy;
    const raised = [];
    const problems = new ConfigProblems(world.nodes, world.nodeGuards, { raise: (_, { reply }) => raised.push(reply) });
    await problems.check(world.changes.state);
    const text = expect.stringContaining('On edge: This Caddy lacks');
    expect(problems.status()).toMatchObject([{ detail: text, button: remedy }]);
    expect(raised).toMatchObject([{ text, buttons: [remedy] }]);
  });

  test("keep each node's routes from every admin API that it could reach, and from no other address", async () => {
    const { add, apply, edge, machineOf } = await threeNodes();
    edge.ownListeners.push({ what: "Caddy's admin API", host: '', port: 2019, privileged: true });
    const route = (node, address) => add(`${node}-${address.replace(/\W/g, '-')}.lan`, { nodes: [node] }, address);
    await expect(route('edge', '127.0.0.1:2019')).rejects.toThrow("On edge: 127.0.0.1:2019 is Caddy's admin API");
    await expect(route('home', `${machineOf('edge')}:2019`)).rejects.toThrow("is Caddy's admin API on edge");
    await expect(route('home', '192.0.2.1:9180')).rejects.toThrow("is Gatehouse's own API");
    await route('home', '127.0.0.1:9180');
    await add('moving.lan', { nodes: ['home'] }, '127.0.0.1:2019');
    await expect(apply(setHost('moving.lan', { nodes: ['edge'] }))).rejects.toThrow('On edge');
  });

  test('refuse a node that bans could not reach', async () => {
    const world = nodeWorld();
    await world.apply(setSwitch('crowdsec', true));
    await expect(world.join('edge')).rejects.toThrow('The node edge has none');
  });

  test('refuse a host that only the local node would serve, while that is off', async () => {
    const world = nodeWorld({ local: false });
    await world.join('edge');
    await expect(world.add('a.lan', { nodes: ['local'] })).rejects.toThrow('Nothing would serve a.lan');
  });
});

describe('placement', () => {
  test('can be narrowed by an operator, and widened only by an admin', async () => {
    const { apply, edge } = await threeNodes();
    const narrowed = await apply(setHost('a.lan', { nodes: ['home'] }), 'operator');
    expect(changed(narrowed, 'Changed').reply.text).toBe('Live on home. Taken off local, edge.');
    expect(edge.config).toEqual([]);
    for (const nodes of [[], ['edge'], ['edge', 'home']])
      await expect(apply(setHost('a.lan', { nodes }), 'operator')).rejects.toThrow('needs the admin role');
  });

  test('needs an admin to leave a protected name to a wildcard', async () => {
    const { add, apply } = await threeNodes();
    await add('*.wild.lan', { nodes: ['edge'] }, '10.0.0.6:80');
    await add('nas.wild.lan', { allow: ['lan'] }, '10.0.0.7:80');
    await apply(setHost('nas.wild.lan', { nodes: ['edge', 'home'] }), 'operator');
    await expect(apply(setHost('nas.wild.lan', { nodes: ['home'] }), 'operator')).rejects.toThrow(
      'Letting *.wild.lan answer for the protected name nas.wild.lan on edge needs the admin role',
    );
  });

  test('is shown to scripts only once it is set', async () => {
    const { add, apply } = nodeWorld();
    const hostIn = (result) => changed(result, 'Done').data.edits.find(({ kind }) => kind === 'host').after;
    expect(hostIn(await add('a.lan'))).not.toHaveProperty('nodes');
    expect(hostIn(await apply(setHost('a.lan', { nodes: ['local'] }))).nodes).toEqual(['local']);
  });

  test('never widens because a node is removed', async () => {
    const { add, apply } = await threeNodes();
    await add('both.lan', { nodes: ['edge', 'home'] });
    const { state } = await apply(removeNode('edge'));
    expect(state.host.get('both.lan').nodes).toEqual(['home']);
    await expect(apply(removeNode('home'))).rejects.toThrow('Only home serves both.lan');
  });
});

test('what the first version with nodes stored keeps its meaning', async () => {
  const world = nodeWorld();
  for (const statement of readFileSync('test/fixtures/nodes-1.sql', 'utf8').trim().split('\n')) world.db.run(statement);
  const edge = Object.assign(world.caddyOf('edge'), { owner: 'gatehouse', config: ['earlier.lan'] });
  world.restartBot();
  expect(world.nodes.all().map((node) => node.waitingChanges())).toEqual([[], [7]]);
  await world.reconcile();
  expect([world.caddy.config, edge.config, edge.copies]).toEqual([[], ['old.lan'], []]);
  expect([(await world.journal.get(7)).live, world.titles()]).toEqual([true, ['A change was interrupted']]);
});
