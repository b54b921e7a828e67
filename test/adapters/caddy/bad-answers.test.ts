import { appendFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { CaddyAdmin } from '../../../adapters/caddy/admin.ts';
import { CaddyController } from '../../../adapters/caddy/controller.ts';
import { CaddyFeatures } from '../../../adapters/caddy/features.ts';
import { CaddyLog } from '../../../adapters/caddy/log.ts';
import { PolledTail } from '../../../adapters/caddy/polled-tail.ts';
import { localFiles } from '../../../adapters/files/local-files.ts';
import { MINUTE, systemClock } from '../../../core/clock.ts';
import { CaddyUnreachable } from '../../../core/nodes/caddy-api.ts';
import { Redactor } from '../../../core/secrets.ts';
import { MIB } from '../../../core/text/format.ts';
import { scratchDirectory, startApp } from '../../support/servers.ts';

async function apiAnswering(answer, limits = undefined) {
  const app = await startApp('admin', { handler: (_request, response) => void answer(response) });
  const admin = new CaddyAdmin({ origin: `http://${app.address}` }, new Redactor(), undefined, undefined, limits);
  return new CaddyController(admin, new CaddyFeatures(admin), {}, scratchDirectory(), new Redactor(), systemClock);
}

test('an answer with no end is given up', async () => {
  const pour = (response) => response.write(Buffer.alloc(65_536, ' '), (error) => error || pour(response));
  const api = await apiAnswering(pour, { bytes: MIB, time: MINUTE });
  await expect(api.inspect()).rejects.toEqual(new CaddyUnreachable('its admin API answered with more than 1 MiB'));
});

test('an answer that is begun and never finished is given up', async () => {
  const api = await apiAnswering((response) => response.write('{'), { bytes: MIB, time: 1 });
  await expect(api.inspect()).rejects.toEqual(new CaddyUnreachable('its admin API did not finish its answer'));
});

test.each(['<html>', '5', '[null]', '{"apps":{"http":{"servers":{"a":null}}}}', '{"apps":"none"}'])(
  'a Caddy that answers %s counts as unreachable',
  async (text) => {
    const api = await apiAnswering((response) => response.end(text));
    for (const ask of ['inspect', 'upstreams', 'localRoot']) await expect(api[ask]()).rejects.toThrow(CaddyUnreachable);
  },
);

test('a config that is nested too deeply to read counts as unreachable', async () => {
  const api = await apiAnswering((response) =>
    response.end(`{"logging":${'['.repeat(100_000)}${']'.repeat(100_000)}}`),
  );
  await expect(api.inspect()).rejects.toThrow(CaddyUnreachable);
});

test('a huge or malformed log line costs no other line', async () => {
  const follow = (path, onLine, backlog) => new PolledTail(localFiles, path, onLine, { backlog, every: MINUTE });
  const log = new CaddyLog(scratchDirectory(), new Redactor(), follow);
  onTestFinished(() => log.stop());
  const seen = [];
  log.onProxyEvent(() => undefined);
  log.onRequest(({ at, request }) => seen.push([at, request.host]));
  await log.catchUp();
  const good = { ts: 1, logger: 'http.log.access', status: 200, request: { host: 'a.lan' } };
  const bad = [{ logger: 5 }, { ...good, ts: 'soon' }, { ...good, request: { host: 5 } }, 'x'.repeat(3 * MIB), null];
  appendFileSync(log.path, [...bad, good].map((line) => `${JSON.stringify(line)}\n`).join(''));
  await log.catchUp();
  expect([seen, log.status()]).toEqual([[[1000, 'a.lan']], []]);
});
