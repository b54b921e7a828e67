import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { liftedProtections } from '../../../core/changes/risks.ts';
import { exportConfig } from '../../../core/config-file/export.ts';
import { readConfig } from '../../../core/config-file/read.ts';
import { diff } from '../../../core/model/edits.ts';
import { problemsOf } from '../../../core/model/kinds.ts';
import { nodeSchema } from '../../../core/model/node.ts';
import { stateOn } from '../../../core/model/placement.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { adminAddress, sshAddress } from '../../../core/model/values/node-address.ts';
import { addHost, setHost } from '../../../core/routing/hosts.ts';
import { addNode } from '../../../core/routing/nodes.ts';
import { makeCertificate } from '../../support/certificates.ts';

const node = (name, more = {}) =>
  addNode(nodeSchema.parse({ name, address: `bot@${name}.lan`, host_key: 'ssh-ed25519 AAAA', ...more }));
const stateOf = (...plans) => plans.reduce((state, plan) => plan(state), EMPTY_STATE);
const entity = (kind, key, value) => (state) => put(state, kind, key, value);
const host = (domain, settings) => addHost(domain, { address: '10.0.0.5:80' }, settings);
const provider = (name) => entity('dns', name, { enabled: true, credentials: {}, resolvers: [] });
const wildcard = (domain, tls, name = '') => entity('wildcard', domain, { domain, tls, provider: name });

describe("a node's part of the state", () => {
  const state = stateOf(
    ...[node('edge'), node('home'), provider('cloudflare'), provider('route53'), provider('hetzner')],
    ...[wildcard('*.home.org', 'dns', 'route53'), wildcard('*.up.org', 'manual'), wildcard('*.spare.org', 'manual')],
    ...['*.up.org', '*.spare.org', 'own.org'].map((domain) => entity('certificate', domain, { chain: '', key: '' })),
    host('nas.home.org', { nodes: ['home'], auth: 'basic' }),
    entity('login', 'nas.home.org', { users: [] }),
    host('own.org', { nodes: ['home'], tls: 'manual' }),
    host('blog.org', { nodes: ['edge'], provider: 'cloudflare' }),
    host('a.up.org', { nodes: ['edge', 'home'] }),
  );
  const secretsOn = (name) =>
    ['dns', 'certificate', 'login'].flatMap((kind) => [...stateOn(state, name)[kind].keys()].sort());

  test('has only the secrets of its own hosts, and what no host uses stays with the local node', () => {
    expect(secretsOn('edge')).toEqual(['cloudflare', '*.up.org']);
    expect(secretsOn('home')).toEqual(['route53', '*.up.org', 'own.org', 'nas.home.org']);
    expect(secretsOn('local')).toEqual(['hetzner', '*.spare.org']);
    expect([...stateOn(state, 'edge').group.keys()]).toEqual(['blog.org', 'a.up.org']);
  });

  test('gains a secret that a host elsewhere relies on only by an admin', () => {
    const lifted = (plan, from = state) => liftedProtections(from, diff(from, plan(from)));
    const adding = (domain, settings) => addHost(domain, { address: '10.0.0.9:80' }, settings);
    expect(lifted(adding('new.home.org'))).toEqual(['Sending the DNS credentials for route53 to edge']);
    expect(lifted(adding('new.org', { provider: 'cloudflare' }))).toEqual([
      'Sending the DNS credentials for cloudflare to home',
    ]);
    expect(lifted(adding('b.up.org'), setHost('a.up.org', { nodes: ['home'] })(state))).toEqual([
      'Sending the private key of *.up.org to edge',
    ]);
    for (const plan of [
      adding('new.home.org', { nodes: ['home'] }),
      adding('b.up.org'),
      adding('new.org', { provider: 'hetzner' }),
    ])
      expect(lifted(plan)).toEqual([]);
  });

  test('has the uploaded wildcard that lists an alias of its host', () => {
    const upload = { chain: makeCertificate(['*.spare.org', 'spare.org']).cert, key: '' };
    const aliased = setHost('a.up.org', { aliases: ['spare.org'] })(put(state, 'certificate', '*.spare.org', upload));
    expect([...stateOn(aliased, 'edge').certificate.keys()]).toEqual(['*.up.org', '*.spare.org']);
  });

  test('is the state itself where no host is placed', () => {
    const plain = stateOf(host('a.lan'), provider('cloudflare'));
    expect(stateOn(plain, 'local')).toBe(plain);
  });
});

describe('a YAML file', () => {
  const FILE = readFileSync('test/fixtures/nodes-1.yaml', 'utf8');
  const apply = async (text, state) => (await readConfig(Buffer.from(text), 'a.yaml'))(state);
  const placements = (state) => [...state.host.values()].map(({ nodes }) => nodes);

  test('puts each host back on its nodes', async () => {
    const state = await apply(FILE, stateOf(node('edge')));
    expect(placements(state)).toEqual([['edge', 'local'], []]);
    const moved = setHost('shop.lan', { nodes: ['edge'] })(state);
    expect(placements(await apply(await exportConfig(state), moved))).toEqual(placements(state));
  });

  test('from before there were nodes neither removes one nor moves a host', async () => {
    const alone = stateOf(host('a.lan'));
    const older = await exportConfig(alone);
    expect(older).not.toContain('nodes');
    const state = await apply(older, setHost('a.lan', { nodes: ['edge'] })(node('edge')(alone)));
    expect([[...state.node.keys()], placements(state)]).toEqual([['edge'], [['edge']]]);
  });

  test('may name a node without a list, and must name one that exists', async () => {
    const text = (nodes) => `hosts:\n  - domain: a.lan\n    group: a.lan\n    nodes: ${nodes}\n`;
    const state = stateOf(node('edge'), host('a.lan'));
    expect(placements(await apply(text('local, Edge'), state))).toEqual([['edge', 'local']]);
    await expect(apply(text('[egde]'), state)).rejects.toThrow('a.lan needs the node egde');
    await expect(apply(text('[all, edge]'), state)).rejects.toThrow('either all');
    await expect(apply(text(''), state)).rejects.toThrow('nodes');
  });
});

test.each([
  [sshAddress, 'ssh://caddy@Edge.example.com', 'ssh://caddy@edge.example.com:22'],
  [sshAddress, 'caddy@10.0.0.5:2222', 'ssh://caddy@10.0.0.5:2222'],
  [sshAddress, 'ssh://caddy@[fd00::1]/', 'ssh://caddy@[fd00::1]:22'],
  [sshAddress, 'ssh://caddy:secret@edge', undefined],
  [sshAddress, 'ssh://edge', undefined],
  [sshAddress, 'http://caddy@edge', undefined],
  [adminAddress, 'unix//run/caddy/admin.sock', '/run/caddy/admin.sock'],
  [adminAddress, 'localhost:2019', 'localhost:2019'],
  [adminAddress, 'admin.sock', undefined],
])('an address reads as one spelling, or is refused (%#)', (schema, text, stored) => {
  expect(schema.safeParse(text).data).toBe(stored);
  if (stored) expect(schema.parse(stored)).toBe(stored);
});

test.each([
  [[node('local')], 'reserved'],
  [[node('edge'), node('twin', { address: 'other@edge.lan' })], 'the same Caddy as the node edge'],
])('nodes that cannot work are a problem (%#)', (plans, message) => {
  expect(problemsOf(stateOf(...plans))).toEqual([
    expect.objectContaining({ message: expect.stringContaining(message) }),
  ]);
});
