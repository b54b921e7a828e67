import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteJournal } from '../../../adapters/sqlite/journal.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { wireChanges } from '../../../bot/wiring/changes.ts';
import { nodesFrom } from '../../../bot/wiring/nodes.ts';
import { OngoingAlerts } from '../../../core/alerts/ongoing.ts';
import { nodeSchema } from '../../../core/model/node.ts';
import { CaddyRefused, CaddyUnreachable } from '../../../core/nodes/caddy-api.ts';
import { addHost } from '../../../core/routing/hosts.ts';
import { addNode } from '../../../core/routing/nodes.ts';
import { FakeClock } from '../../support/clock.ts';
import { scratchDirectory } from '../../support/servers.ts';

/**
 * A Caddy that keeps a list of hosts, and refuses any whose name starts with "bad". It fails with `away` while that is set,
 * and `hang` holds each `inspect`, `load` or `answer` to a load until `resume()`.
 */
function scriptedCaddy() {
  const held = {};
  const caddy = {
    ...{ owner: 'nobody', config: [], away: false, loads: 0, attempts: 0, copies: [], suffix: [], refuses: /^bad/ },
    features: new Set(),
    ownListeners: [],
    /** The state behind each load that it was sent. */
    sent: [],
    hang(call, hangs = true) {
      held[call] =
        hangs &&
        new Promise((resolve) => {
          caddy.resume = resolve;
        });
    },
  };
  const render = ({ state, bannedRanges, draining, outOfRotation, withoutKeepAlive = [] }) => [
    ...[...state.host.keys()].sort(),
    ...bannedRanges,
    ...draining,
    ...[...outOfRotation.values()].flatMap((addresses) => [...addresses]),
    ...withoutKeepAlive,
    ...caddy.suffix,
  ];
  const api = {
    async inspect() {
      await held.inspect;
      if (caddy.away) throw caddy.away === true ? new CaddyUnreachable('connection refused') : caddy.away;
      const shown = caddy.config.join();
      return {
        ...{ owner: caddy.owner, configHash: `${caddy.owner}:${shown}`, fingerprint: shown, sites: () => caddy.config },
        hashOf: (input) => `gatehouse:${render(input)}`,
        saveCopy: async () => `copy ${caddy.copies.push(shown)}`,
        async replaceWith(input) {
          caddy.attempts++;
          caddy.sent.push(input.state);
          await held.load;
          const bad = render(input).find((name) => caddy.refuses.test(name));
          if (bad) throw new CaddyRefused(`no ${bad}`);
          Object.assign(caddy, { owner: 'gatehouse', config: render(input), loads: caddy.loads + 1 });
          await held.answer;
          if (caddy.dropsAnswer) throw new CaddyUnreachable('connection reset');
        },
      };
    },
  };
  const known = async () => {
    await held.inspect;
    return caddy.away ? undefined : caddy.features;
  };
  const features = {
    known,
    refresh: known,
    lastSeen: caddy.features,
    moduleOf: (name) => name,
    howToGet: () => 'Rebuild it.',
  };
  const listeners = { httpPort: 80, httpsPort: 443 };
  caddy.connection = { api, features, listeners, ownListeners: caddy.ownListeners, describe: () => 'Scripted.' };
  return caddy;
}

/** The write path with its guards and real nodes, on a real journal. The bot's machine is 192.0.2.1. */
export function nodeWorld({ local = true } = {}) {
  const db = new Database(join(scratchDirectory(), 'gatehouse.db')).migrate();
  onTestFinished(() => db.close());
  const [journal, kv, clock, alerts] = [sqliteJournal(db), sqliteKeyValues(db), new FakeClock(), []];
  const caddys = new Map();
  const caddyOf = (name) => caddys.get(name) ?? caddys.set(name, scriptedCaddy()).get(name);
  const chat = { post: ({ reply }) => alerts.push(reply), edit() {} };
  const ongoing = new OngoingAlerts(chat, kv, db.transaction, clock);
  const app = { db, journal, kv, clock, config: { GATEHOUSE_API_LISTEN: { host: '0.0.0.0', port: 9180 } } };
  const network = (address) => ({ resolve: async () => [], localAddresses: () => ['127.0.0.1', address] });
  const machineOf = (name) => `198.51.100.${[...caddys.keys()].indexOf(name) + 1}`;
  const connect = ({ name }) => ({ ...caddyOf(name).connection, network: network(machineOf(name)) });
  const world = {
    ...{ caddy: caddyOf('local'), caddyOf, machineOf, clock, db, journal, kv, alerts },
    titles: () => alerts.map(({ title }) => title),
    apply: (plan, role = 'admin') => world.changes.apply(plan, { by: 'Ann', command: '/test', role }),
    add: (domain, settings, address = '10.0.0.5:80') => world.apply(addHost(domain, { address }, settings)),
    entity(name) {
      caddyOf(name);
      return nodeSchema.parse({ name, address: `ssh://bot@${machineOf(name)}`, host_key: 'ssh-ed25519 AAAA' });
    },
    async join(name) {
      await world.apply(addNode(world.entity(name)));
      return caddyOf(name);
    },
    reconcile: (adopt) => (adopt ? world.changes.adopt(world.node, adopt) : world.changes.reconcile()),
    condition: (name = 'local') => world.nodes.get(name).status().condition,
    restartBot(withLocal = local) {
      const nodes = nodesFrom(app, { alerts: chat, ongoing }, withLocal ? world.caddy.connection : undefined, {
        connect,
      });
      const crowdsec = { ownListeners: () => [], coverageProblem: () => undefined };
      Object.assign(world, wireChanges(app, nodes, ongoing, crowdsec, network('192.0.2.1')));
      Object.assign(world, { nodes, node: nodes.get('local') });
    },
  };
  world.restartBot();
  return world;
}
