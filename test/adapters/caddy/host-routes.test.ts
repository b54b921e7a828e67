import http from 'node:http';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { CaddyFeatures } from '../../../adapters/caddy/features.ts';
import { hostMatchers, hostRoutes } from '../../../adapters/caddy/render/host-routes.ts';
import { describeEachCaddy } from '../../support/binaries.ts';
import { startCaddy } from '../../support/caddy.ts';
import { seededRuns } from '../../support/properties.ts';
import { freePort } from '../../support/servers.ts';

const ZONES = ['a.test', 'b.test', 'x.a.test'];
const exactName = (n) => `h${n}.${ZONES[n % ZONES.length]}`;
const answering = (body) => [{ handler: 'static_response', body }];

/** Some names share their handlers. A `place` is in thousandths of the names, so one above 1000 is no host's. */
const installations = fc.record({
  sharedEvery: fc.constantFrom(0, 2, 7),
  wildcards: fc.subarray(ZONES.map((zone) => `*.${zone}`)),
  asked: fc.array(fc.record({ place: fc.noBias(fc.nat(1200)), capitals: fc.boolean() }), {
    minLength: 40,
    maxLength: 40,
  }),
});

const ALL_DISTINCT = {
  sharedEvery: 0,
  wildcards: ['*.a.test'],
  asked: Array.from({ length: 40 }, (_, n) => ({ place: n * 27, capitals: n % 2 === 0 })),
};

describeEachCaddy('$name', ({ bin }) => {
  // The routes are flat, of two levels with short lists and with long ones, and of three levels.
  it.each([50, 51, 400, 700])('each of %i names reaches its own site, and any other its wildcard', async (size) => {
    const caddy = await startCaddy(bin);
    const features = await new CaddyFeatures(caddy.admin).detected();
    await fc.assert(
      fc.asyncProperty(installations, async ({ sharedEvery, wildcards, asked }) => {
        const shared = answering('shared');
        const sites = new Map([
          ...wildcards.map((name) => [name, answering(name)]),
          ...Array.from({ length: size }, (_, n) => [exactName(n), n % sharedEvery ? shared : answering(exactName(n))]),
        ]);
        const routes = [
          ...hostRoutes([...sites.keys()].sort(), (name) => sites.get(name), features),
          { handle: answering('') },
        ];
        // On the same port, the old config's listener could still take a request and reset it.
        const port = await freePort();
        const server = { listen: [`127.0.0.1:${port}`], automatic_https: { disable: true }, routes };
        await caddy.load({ apps: { http: { servers: { server } } } });

        for (const { place, capitals } of asked) {
          const name = exactName(Math.floor((place / 1000) * size));
          const [{ body } = { body: '' }] = sites.get(name) ?? sites.get(name.replace(/^[^.]+/, '*')) ?? [];
          expect(await answerFor(port, capitals ? `${name.toUpperCase()}:80` : name), name).toBe(body);
        }
      }),
      { ...seededRuns(3), examples: [[ALL_DISTINCT]] },
    );
  });

  it('a long list of names takes each of them with capitals too, and no other', async () => {
    const caddy = await startCaddy(bin);
    const names = Array.from({ length: 250 }, (_, n) => exactName(n));
    const match = hostMatchers(names, await new CaddyFeatures(caddy.admin).detected());
    const routes = [{ match, handle: answering('listed') }, { handle: answering('other') }];
    const port = await freePort();
    const server = { listen: [`127.0.0.1:${port}`], automatic_https: { disable: true }, routes };
    await caddy.load({ apps: { http: { servers: { server } } } });

    const answers = await Promise.all([0, 249, 250].map((n) => answerFor(port, exactName(n).toUpperCase())));
    expect(answers).toEqual(['listed', 'listed', 'other']);
  });
});

it.each([
  [50, 50],
  [625, 50],
  [5000, 54],
  [20_000, 52],
])('with %i hosts, a request passes at most %i routes', (size, most) => {
  const passed = (routes) =>
    routes.length + Math.max(...routes.map(({ handle: [{ routes }] }) => (routes ? passed(routes) : 0)));
  const names = Array.from({ length: size }, (_, n) => exactName(n));
  expect(passed(hostRoutes(names, answering, new Set()))).toBeLessThanOrEqual(most);
});

it('a small installation has one plain route for each host', () => {
  expect(hostRoutes(['*.a.test', 'x.a.test'], answering, new Set())).toEqual([
    { match: [{ host: ['x.a.test'] }], handle: answering('x.a.test'), terminal: true },
    { match: [{ host: ['*.a.test'] }], handle: answering('*.a.test'), terminal: true },
  ]);
});

function answerFor(port, host) {
  return new Promise((resolve, reject) => {
    const read = async (response) => resolve(Buffer.concat(await response.toArray()).toString());
    http.get({ host: '127.0.0.1', port, headers: { host }, agent: false }, read).on('error', reject);
  });
}
