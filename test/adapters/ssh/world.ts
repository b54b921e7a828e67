import { expect, onTestFinished } from 'vitest';
import { Resolver } from '../../../adapters/network/resolver.ts';
import { makeKeyPair } from '../../../adapters/ssh/keys.ts';
import { dataPaths } from '../../../bot/data-paths.ts';
import { wireRemoteNodes } from '../../../bot/wiring/remote-caddy.ts';
import { systemClock } from '../../../core/clock.ts';
import { probeSpec } from '../../../core/health/check.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { Redactor } from '../../../core/secrets.ts';
import { Vault } from '../../../core/vault.ts';
import { startNode } from '../../support/nodes.ts';
import { eventually, scratchDirectory } from '../../support/servers.ts';

/** A node that trusts the bot's key, and the bot's real wiring for it. */
export async function nodeWorld({ config = {}, clock = systemClock, ...options } = {}) {
  const node = await startNode(options);
  const pair = makeKeyPair();
  node.authorize(pair.publicKey);
  const paths = dataPaths(scratchDirectory());
  const app = {
    config,
    paths,
    kv: new Map(),
    vault: new Vault(Buffer.alloc(32)),
    dnsCredentials: { of: () => undefined },
    redactor: new Redactor(),
    clock,
  };
  const resolver = Object.assign(new Resolver(), { resolve: async () => [] });
  const remote = wireRemoteNodes(app, { privateKey: () => pair.privateKey }, resolver);
  function connect(changes = {}) {
    const connection = remote.connect({ ...node.entity(), ...changes });
    onTestFinished(() => connection.close());
    return connection;
  }
  return { node, remote, connect, paths, pair };
}

/** Has the node serve `g0.lan`, `g1.lan` and so on, one for each address. */
export async function serve({ api }, addresses, { host = {}, base = EMPTY_STATE } = {}) {
  const state = addresses.reduce((so, address, n) => {
    const [name, domain] = [`g${n}`, `g${n}.lan`];
    const next = put(so, 'group', name, parseEntity('group', { name, targets: [{ address }] }));
    return put(next, 'host', domain, parseEntity('host', { domain, group: name, tls: 'off', ...host }));
  }, base);
  await (await api.inspect()).replaceWith({ state, bannedRanges: [], draining: [], outOfRotation: new Map() });
}

export function probeOf({ openProbe }, address, { onHangUp = undefined, ...spec } = {}) {
  const group = parseEntity('group', { name: 'asked', timeout: '20s' });
  const probe = openProbe({ ...probeSpec(EMPTY_STATE, group, address), ...spec }, onHangUp);
  onTestFinished(() => probe.close());
  return probe;
}

export const isBack = ({ api, link }) =>
  eventually(async () => {
    await api.inspect();
    expect(link.problem()).toBeUndefined();
  });
