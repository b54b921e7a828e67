import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { caddies, newestCaddy } from '../support/binaries.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { startApp } from '../support/servers.ts';
import { shareGatehouse } from '../support/shared-gatehouse.ts';

const has = (bin, module) => execFileSync(bin, ['list-modules'], { encoding: 'utf8' }).split('\n').includes(module);

test('a client over the limit gets 429 and Retry-After, and nobody else does', async ({ skip }) => {
  const caddy = process.env.GATEHOUSE_TEST_CADDY || newestCaddy.bin;
  if (!has(caddy, 'http.handlers.rate_limit')) {
    const reason = `${caddy} lacks caddy-ratelimit. Name a Caddy that has it in GATEHOUSE_TEST_CADDY.`;
    process.stderr.write(`Skipping the test of rate limits: ${reason}\n`);
    skip(reason);
  }
  const [bot, app] = await Promise.all([startGatehouse({ caddy }), startApp()]);
  for (const domain of ['app.test', 'other.test']) {
    await bot.run(`/host add ${domain} ${app.address} tls=off`);
    await bot.run(`/ratelimit set ${domain} 2 1d`);
  }
  const statuses = async (from, forwarded, domain = 'app.test') => {
    const seen = [];
    for (const client of forwarded)
      seen.push((await bot.visit(`http://${domain}`, { from, headers: { 'x-forwarded-for': client } })).status);
    return seen;
  };
  const [a, b, c] = ['203.0.113.1', '203.0.113.2', '203.0.113.3'];
  expect(await statuses('127.0.0.2', [a, b, c])).toEqual([200, 200, 429]);
  expect(Number((await bot.visit('http://app.test', { from: '127.0.0.2' })).headers['retry-after'])).toBeGreaterThan(0);
  expect(await statuses('127.0.0.3', [a])).toEqual([200]);
  expect(await statuses('127.0.0.2', [a], 'other.test')).toEqual([200]);

  await bot.run('/settings set trusted_proxies 127.0.0.9');
  expect(await statuses('127.0.0.2', [b])).toEqual([429]);
  expect(await statuses('127.0.0.9', [a, a, `${c}, ${a}`, b])).toEqual([200, 200, 429, 200]);
  await bot.run('/ratelimit set app.test 3 1h');
  expect(await statuses('127.0.0.4', [a, a, a, a])).toEqual([200, 200, 200, 429]);

  await bot.run('/security set ratelimit off');
  expect(await statuses('127.0.0.4', [a])).toEqual([200]);
  await bot.run('/security set ratelimit on');
  expect((await statuses('127.0.0.5', [a, a, a, a])).at(-1)).toBe(429);
  await bot.run('/ratelimit off app.test');
  expect(await statuses('127.0.0.5', [a])).toEqual([200]);
});

describe.each(caddies)('$name', ({ bin }) => {
  const sharedBot = shareGatehouse({ caddy: bin });

  test.each([
    ['http.handlers.rate_limit', '/ratelimit set app.test 1 1h', '/edge upgrade with=ratelimit'],
    ['http.handlers.waf', '/waf set app.test block', '/edge upgrade with=waf'],
    ['http.ip_sources.static', '/settings set trusted_proxies lan', 'Caddy 2.8'],
  ])('takes what needs %s if it has that, or else refuses with the way to get it', async (module, command, advice) => {
    const [bot, app] = await Promise.all([sharedBot(), startApp()]);
    await bot.run(`/host add app.test ${app.address} tls=off`);
    const before = (await bot.run('/history')).data;
    const { outcome, text, data } = await bot.try(command, { approve: true });
    if (has(bin, module)) {
      expect([outcome, data.live]).toEqual(['done', true]);
    } else {
      expect(outcome).toBe('unavailable');
      expect(text).toContain(module);
      expect(text).toContain(advice);
      expect((await bot.run('/history')).data).toEqual(before);
    }
  });
});
