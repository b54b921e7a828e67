import fc from 'fast-check';
import { expect, it } from 'vitest';
import { clientAddressOf } from '../../../adapters/caddy/render/client-address.ts';
import { serialize } from '../../../adapters/caddy/render/serialize.ts';
import { siteHandlers } from '../../../adapters/caddy/render/site.ts';
import { SiteCache } from '../../../adapters/caddy/render/site-cache.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { setSwitch } from '../../../core/model/switch.ts';
import { addHost } from '../../../core/routing/hosts.ts';
import { states } from '../../support/arbitraries.ts';
import { SEEDED } from '../../support/properties.ts';

const ADDRESSES = ['127.0.0.1:8001', '127.0.0.1:8002', '127.0.0.1:8003'];
const context = {
  installation: 'test',
  features: new Set(['waf', 'ratelimit', 'trusted_proxies']),
  secrets: { open: (sealed) => sealed, dns: () => undefined },
};
const usual = { bannedRanges: [], draining: [], outOfRotation: new Map() };

it('gives every site the handlers that it would get from the whole input, whatever was rendered before', async () => {
  const steps = fc.array(fc.constantFrom('host', 'group', 'setting', 'switch', 'rotation', 'keep-alive'));
  await fc.assert(
    fc.asyncProperty(states(ADDRESSES), states(ADDRESSES), steps, async (first, other, kinds) => {
      const cache = new SiteCache();
      let input = { ...usual, state: first };
      for (const kind of ['nothing', ...kinds]) {
        input = changed(input, kind, other);
        const client = clientAddressOf(input.state, context.features);
        const sites = await cache.handlersOfEach(input, context);
        for (const host of input.state.host.values())
          expect(serialize(sites.get(host))).toBe(serialize(siteHandlers(host, input, client, context)));
      }
    }),
    { ...SEEDED, numRuns: 100 },
  );
});

function changed(input, kind, other) {
  const { state } = input;
  if (kind === 'nothing') return input;
  if (kind === 'switch') return { ...input, state: setSwitch('all', false)(state) };
  if (kind === 'keep-alive') return { ...input, withoutKeepAlive: new Set(ADDRESSES) };
  if (kind === 'rotation') {
    const out = [...state.group].map(([name, { targets }]) => [name, new Set([targets[0]?.address])]);
    return { ...input, outOfRotation: new Map(out) };
  }
  return { ...input, state: { ...state, [kind]: new Map([...state[kind], ...other[kind]]) } };
}

it('does not render a site again when another host is added', async () => {
  const cache = new SiteCache();
  const before = addHost('a.lan', { address: ADDRESSES[0] }, {})(EMPTY_STATE);
  const after = addHost('b.lan', { address: ADDRESSES[1] }, {})(before);
  const siteIn = async (state) =>
    (await cache.handlersOfEach({ ...usual, state, draining: [] }, context)).get(state.host.get('a.lan'));
  const first = await siteIn(before);
  expect(serialize(first)).toContain(ADDRESSES[0]);
  expect(await siteIn(after)).toBe(first);
});

it('serializes with sorted keys, and otherwise as JSON does', () => {
  expect(serialize({ b: [1, undefined, { d: '"', c: null }], a: undefined, 10: true, 9: false })).toBe(
    '{"10":true,"9":false,"b":[1,null,{"c":null,"d":"\\""}]}',
  );
});
