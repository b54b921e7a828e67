import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { wireAlerting } from '../../../bot/wiring/alerting.ts';
import { wireHealth } from '../../../bot/wiring/health.ts';
import { wireTraffic } from '../../../bot/wiring/traffic.ts';
import { SECOND, settlesWithin, sleep } from '../../../core/clock.ts';
import { watchedGroups } from '../../../core/health/watched.ts';
import { Jobs } from '../../../core/jobs.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { stateOn } from '../../../core/model/placement.ts';
import { drop, EMPTY_STATE, put } from '../../../core/model/state.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { UpstreamPool } from '../../../core/nodes/pool.ts';
import { Redactor } from '../../../core/secrets.ts';
import { FakeClock } from '../../support/clock.ts';
import { textOf } from '../../support/gatehouse.ts';
import { scratchDirectory } from '../../support/servers.ts';
import { scriptedNetwork } from './network.ts';

/** A node with a network of its own. While it is cut off, its probes meet silence and its Caddy does not answer. */
function scriptedNode(name, clock, source) {
  const network = scriptedNetwork(clock);
  const lost = network.failing.get.bind(network.failing);
  network.failing.get = (address) => (backAgain ? 'no-answer' : lost(address));
  let [backAgain, outOfRotation, names] = [undefined, new Map(), new Map()];

  async function askCaddy() {
    await backAgain?.promise;
    if (node.delay) await sleep(clock, node.delay);
    const targets = [...watchedGroups(stateOn(source.state, name)).values()].flatMap((group) => group.targets);
    return new Map(targets.map(({ address }) => [address, { requests: 0, fails: 0 }]));
  }

  const node = {
    ...network,
    name,
    condition: 'live',
    /** How long its Caddy takes to answer. */
    delay: 0,
    pool: new UpstreamPool(askCaddy, clock),
    listeners: { httpPort: 80, httpsPort: 443 },
    /** Why Caddy cannot be connected to, by port. */
    closed: new Map(),
    client: {
      async connect(port) {
        const inTime = !backAgain || (await settlesWithin(clock, 5 * SECOND, backAgain.promise));
        return inTime ? node.closed.get(port) : { kind: 'timeout' };
      },
    },
    forget() {},
    status: () => ({ condition: node.condition }),
    log: {
      onProxyEvent: (listener) => Object.assign(node, { logProxyEvent: listener }),
      onRequest: (listener) => Object.assign(node, { logRequest: listener }),
    },
    beforeDelivery() {},
    judgeTargetsWith() {},
    setAcceptedNames: (accepted) => {
      names = accepted;
    },
    acceptedNames: () => names,
    setOutOfRotation: (targets) => {
      outOfRotation = targets;
    },
    outOfRotation: () => outOfRotation,
    keepCounting: () => () => {},
    runsChecks: () => false,
    cutOff() {
      // The reconciler finds that out only after some seconds.
      const cancel = clock.after(4 * SECOND, () => Object.assign(node, { condition: 'unreachable' }));
      backAgain = { cancel };
      backAgain.promise = new Promise((resolve) => Object.assign(backAgain, { resolve }));
    },
    bringBack() {
      backAgain.cancel();
      node.condition = 'live';
      backAgain.resolve();
      backAgain = undefined;
    },
  };
  return node;
}

/** Health and traffic as the bot wires them, on scripted nodes. Each site is a host and its group. */
export async function startNodes(names, sites) {
  const clock = new FakeClock();
  const db = new Database(join(scratchDirectory(), 'test.db')).migrate();
  db.run('PRAGMA synchronous = OFF');
  const errors = [];
  const log = { info() {}, warn() {}, error: ({ err }) => errors.push(err) };
  const app = { db, kv: sqliteKeyValues(db), redactor: new Redactor(), clock, log };
  const chat = {
    channel: 'console',
    send: async (_chat, message) => String(world.messages.push({ ...message, words: textOf(message) }) - 1),
    edit: async (_chat, id, message) => {
      world.messages[id].edited = textOf(message);
    },
  };
  let listeners = [];
  const changes = { state: EMPTY_STATE, onChange: (listener) => listeners.push(listener), async reconcile() {} };
  const nodeNamed = (name) => {
    world[name] ??= scriptedNode(name, clock, changes);
    return world[name];
  };
  const change = (state) => {
    changes.state = state;
    for (const listener of listeners) listener(state);
  };

  const world = {
    clock,
    changes,
    messages: [],
    titles: () => world.messages.map(({ title }) => title),
    set: (kind, key, fields) =>
      change(put(changes.state, kind, key, parseEntity(kind, { ...changes.state[kind].get(key), ...fields }))),
    addNode: (name, fields = {}) =>
      change(
        put(changes.state, 'node', name, {
          name,
          address: `ssh://gatehouse@${name}:22`,
          http_port: 80,
          https_port: 443,
          ...fields,
        }),
      ),
    removeNode: (name) => change(drop(changes.state, 'node', name)),
    target: async (subject) => (await world.health.report(subject)).targets[0],
    condition: (domain) => world.health.conditionOf(changes.state.host.get(domain)),
    /** From these nodes, the address fails in this way, or with no way works. */
    async fail(nodes, address, kind, length = 15 * SECOND) {
      for (const node of nodes) kind ? world[node].failing.set(address, kind) : world[node].failing.delete(address);
      await clock.advance(length);
    },
    async start() {
      listeners = [];
      const nodes = new Nodes(names.includes('local') ? nodeNamed('local') : undefined, ({ name }) => ({
        ...nodeNamed(name),
      }));
      nodes.follow(changes.state);
      changes.onChange((state) => nodes.follow(state));
      const { alerts, ongoing, outbox } = wireAlerting(app, [chat]);
      const health = wireHealth(app, nodes, changes, { alerts, ongoing }, undefined);
      const traffic = wireTraffic(app, nodes, changes, alerts, health);
      const jobs = new Jobs(clock, log);
      const stop = () => void Promise.all([jobs.stop(), traffic.stop(), health.stop()]);
      Object.assign(world, { ...health, traffic: traffic.traffic, start: world.start, stop, nodes });
      await health.start(jobs);
      traffic.start(jobs);
      outbox.start();
      await clock.advance(3 * SECOND);
    },
  };

  for (const name of names.filter((name) => name !== 'local')) world.addNode(name);
  for (const [name, addresses] of Object.entries(sites)) {
    world.set('group', name, { name, targets: addresses.map((address) => ({ address })) });
    world.set('host', name, { domain: name, group: name, tls: 'off' });
  }
  onTestFinished(() => {
    db.close();
    expect(errors).toEqual([]);
  });
  await world.start();
  return world;
}
