import { expect, test } from 'vitest';
import { findSites } from '../../adapters/caddy/import/sites.ts';
import { findVariables } from '../../adapters/caddy/import/variables.ts';
import { convertSites } from '../../core/import/convert.ts';
import { emptySite } from '../../core/import/parsed-config.ts';
import { EMPTY_STATE } from '../../core/model/state.ts';
import { describeEachCaddy } from '../support/binaries.ts';
import { importWorld, PACKERS } from '../support/import-world.ts';
import { countThreads, countTurns } from '../support/turns.ts';

const many = (length, make) => Array.from({ length }, (_, index) => make(index));
const sites = (length) => many(length, (n) => `a${n}.lan {\nreverse_proxy 10.0.0.5:80\n}\n`).join('');

describeEachCaddy('with $name', ({ bin }) => {
  test('a large Caddyfile is read on a thread, with its imports, variables and lines', { tags: ['full'] }, async () => {
    const world = await importWorld(bin);
    const own = 'own.{$DOMAIN} {\nsome_plugin\nreverse_proxy 10.0.0.6:80\n}\n';
    const file = PACKERS.zip({ Caddyfile: `${sites(300)}import own\n`, own });
    const { result, threads } = await countThreads(() => world.ann.say('/config import vars=DOMAIN=home.lan', file));
    expect(threads).toBeGreaterThan(0);
    expect(result.text).toContain('some_plugin on line 2 of own');
    // One for its variables and one for its sites, which the preview's check and the change share.
    expect((await countThreads(() => world.ann.tap('Approve'))).threads).toBe(2);
    expect(world.hosts()).toHaveLength(301);
    expect(world.hosts()).toContain('own.home.lan 10.0.0.6:80 disabled');
  });

  test("Caddy's refusal of a large Caddyfile names the line", { tags: ['full'] }, async () => {
    const world = await importWorld(bin);
    const { text } = await world.ann.say('/config import', `${sites(300)}b.lan {\nredir\n}\n`);
    expect(text).toMatch(/^Line 902 stops the import: Caddy says "wrong argument count"/i);
  });
});

test.each([
  ['a few times is read in place', 1, 0],
  ['thousands of times is read on a thread', 4, 1],
])('a short Caddyfile that imports a snippet %s', async (_how, depth, expected) => {
  const snippets = many(depth, (n) => `(s${n + 1}) {\n${`import s${n}\n`.repeat(8)}}\n`).join('');
  const text = `(s0) {\nreverse_proxy {$APP}\n}\n${snippets}a.lan {\nimport s${depth}\n}\n`;
  const { result, threads } = await countThreads(() => findVariables({ path: 'Caddyfile', text, files: new Map() }));
  expect(result).toMatchObject([{ name: 'APP', where: 'line 2' }]);
  expect(threads).toBe(expected);
});

test('converting many sites lets other work run', async () => {
  const upstream = { targets: [{ address: '10.0.0.5:80' }] };
  const config = { sites: many(200, (n) => ({ ...emptySite([`a${n}.lan`]), upstream })), warnings: [] };
  const { result, turns } = await countTurns(() => convertSites(EMPTY_STATE, config));
  expect(result.hosts).toHaveLength(200);
  // One turn comes from the search for wildcards.
  expect(turns).toBeGreaterThan(1);
});

test('each site of a wildcard block looks at its own route and policies, and not at all the others', () => {
  const looksAmong = (length) => {
    let looks = 0;
    const counted = (target) =>
      new Proxy(target, {
        get(...read) {
          looks++;
          return Reflect.get(...read);
        },
      });
    const names = many(length, (n) => `a${n}.example.com`);
    const proxy = { handler: 'reverse_proxy', upstreams: [{ dial: 'app:80' }] };
    const routes = names.map((name) => counted({ match: [{ host: [name] }], handle: [proxy] }));
    const main = {
      listen: [':443'],
      routes: [{ match: [{ host: ['*.example.com'] }], handle: [{ handler: 'subroute', routes }] }],
      tls_connection_policies: names.map((name) => counted({ match: { sni: [name] } })),
    };
    const policies = [{ subjects: counted(names), issuers: [{ module: 'internal' }] }];
    const config = { apps: { http: { servers: { main } }, tls: { automation: { policies } } } };
    const { sites } = findSites(config, { bind: '', httpPort: 80, httpsPort: 443 });
    expect(sites.filter(({ upstream, settings }) => upstream && settings.tls === 'internal')).toHaveLength(length);
    return looks;
  };
  expect(looksAmong(200)).toBeLessThanOrEqual(10 * looksAmong(20));
});
