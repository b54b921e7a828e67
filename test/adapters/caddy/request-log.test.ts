import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CaddyFeatures } from '../../../adapters/caddy/features.ts';
import { logging, requestLogBeside } from '../../../adapters/caddy/render/logging.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { describeEachCaddy, ownCaddy } from '../../support/binaries.ts';
import { startCaddy } from '../../support/caddy.ts';
import { eventually, freePort, scratchDirectory, visit } from '../../support/servers.ts';

/** A Caddy that logs as one with these features would. It fails requests for /fail, and answers all others. */
async function serve(features) {
  const [caddy, port, logFile] = [await startCaddy(ownCaddy.bin), await freePort(), join(scratchDirectory(), 'a.log')];
  const routes = [
    { match: [{ path: ['/fail'] }], handle: [{ handler: 'error', status_code: 502, error: 'broken' }] },
    { handle: [{ handler: 'static_response', status_code: 200, headers: { 'X-Key': ['hush'] } }] },
  ];
  const server = { listen: [`127.0.0.1:${port}`], automatic_https: { disable: true }, logs: {}, routes };
  const load = (name = 'first') =>
    caddy.load({
      logging: logging(EMPTY_STATE, { logFile, features: new Set(features) }, undefined),
      apps: { http: { servers: { [name]: server } } },
    });
  await load();
  const lines = (count) =>
    eventually(() => {
      const written = readFileSync(requestLogBeside(logFile), 'utf8').trim().split('\n');
      expect(written).toHaveLength(count);
      return written.map((line) => JSON.parse(line));
    });
  return { load, lines, visit: (options) => visit('http://a.lan/', { port, ...options }) };
}

describeEachCaddy('$name', ({ bin }) => {
  test("has the modules for the log of requests only if it is Gatehouse's own", async () => {
    const features = await new CaddyFeatures((await startCaddy(bin)).admin).detected();
    expect(features.has('request_log')).toBe(bin === ownCaddy?.bin);
  });
});

test.runIf(ownCaddy)(
  'those modules write the same lines as the standard ones, with nothing of the visitor',
  async () => {
    const paths = [
      '/',
      '/a"b\\c?token=hush',
      '/fail?hush',
      'http://ann:hush@a.lan/b?hush',
      'http://a.lan?/hush',
      '//a://b',
    ];
    async function linesWith(features) {
      const caddy = await serve(features);
      for (const path of paths) await caddy.visit({ path, from: '127.0.0.77', headers: { 'x-key': 'hush' } });
      await caddy.visit({ method: 'POST', headers: { 'transfer-encoding': 'chunked' } });
      // The failure has a line of its own.
      const lines = await caddy.lines(paths.length + 2);
      return lines.map(({ ts, duration, err_id, ...rest }) => ({ ...rest, ts: typeof ts, duration: typeof duration }));
    }
    const [own, standard] = await Promise.all([linesWith(['request_log']), linesWith([])]);
    expect(own).toEqual(standard);
    expect(JSON.stringify(own)).not.toMatch(/hush|127\.0\.0\.77/);
  },
);

test.runIf(ownCaddy)('they lose no line of many at once, nor at a reload', async () => {
  const caddy = await serve(['request_log']);
  // Long enough to fill a batch before its time is up.
  const paths = Array.from({ length: 60 }, (_, n) => `/${n}/${'x'.repeat(12_000)}`);
  await Promise.all(paths.slice(0, 30).map((path) => caddy.visit({ path })));
  await caddy.load('second');
  await Promise.all(paths.slice(30).map((path) => caddy.visit({ path })));
  expect((await caddy.lines(60)).map(({ request }) => request.uri).sort()).toEqual(paths.sort());
});
