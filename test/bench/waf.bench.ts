import { expect } from 'vitest';
import { ownCaddy } from '../support/binaries.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { startApp } from '../support/servers.ts';
import { median, range, seconds } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { cpuSeconds } from './rig/usage.ts';

const MEGABYTE = 1_000_000;
const ROUNDS = 3;

const fill = (unit, length = MEGABYTE) => unit.repeat(length / unit.length);
const post = (type, body, headers = {}) => ({ method: 'POST', body, headers: { 'content-type': type, ...headers } });
const json = (value) => post('application/json', JSON.stringify(value));
const form = (body, headers) => post('application/x-www-form-urlencoded', Buffer.from(body), headers);
const bytes = (text) => Buffer.from(text, 'latin1');
const multipart = (text) => post('multipart/form-data; boundary=b', bytes(text));
const formPart = (names, headers = '') => `--b\r\nContent-Disposition: form-data; ${names}\r\n${headers}\r\nx\r\n`;
const longName = (headers) => multipart(formPart(`name="${fill('\xff', 70_000)}"`, 'a:\n'.repeat(headers)));

const SMALL = json(range(20).map((id) => ({ id, title: 'Some plain words in a row' })));
const attacksUnder = (key, headers) =>
  post('application/json', Buffer.concat([bytes('{"'), key, bytes(`":[${fill('"../",')}`)]), headers);
const binary = (length) => Buffer.alloc(length, 0xff);
const INNOCENT = json(range(20_000).map((id) => ({ id, title: 'Some plain words in a row' })));

/** The costliest shapes known, for a level that inspects this many bytes. */
const costly = (budget) => ({
  'many keys': json(Object.fromEntries(range(80_000).map((index) => [`k${index}`, 'x']))),
  'nested arrays': post('application/json', fill('[', 1000) + fill('[1],')),
  'long paths': json({ [fill('k ', 180)]: range(40_000).map(() => 'some plain words') }),
  'many fields': form(fill('a=b&')),
  'short fields': form(fill(`a=${"'".repeat(21)}&`)),
  'many attacks': form(fill("a=<script>' or 1=1;cat ../&")),
  quotes: form(fill("'")),
  spaces: form(`a=;${fill(' ')}`),
  'binary, chunked': form(Buffer.alloc(MEGABYTE, 0xff), { 'transfer-encoding': 'chunked' }),
  'many files': multipart(fill(formPart('name="f"; filename="f"'))),
  'many parts': multipart(fill('--b\n\n../\n')),
  'a long part name': longName(7),
  'many part headers': { ...longName(9000), status: 400 },
  // The keys of the first just stay inspected, and those of the second are just not refused.
  'many attacks in JSON': attacksUnder(binary(7)),
  'binary paths': attacksUnder(binary(27)),
  'long binary paths': attacksUnder(binary(180)),
  'long Cyrillic paths': attacksUnder(Buffer.from(fill('Ж', 90))),
  'many elements': post('text/xml', fill('<a b="c"/>d')),
  'nested elements': post('text/xml', fill("<a>'")),
  'a long query': { ...form(fill("'")), path: `/?a=;${fill('+', budget - 300)}` },
  'a query and a body': { ...form(`a=;${fill(' ')}`), path: `/?a=;${fill('+', budget / 4 - 300)}` },
  'many arguments': { ...form(fill("a='&")), path: `/?${fill('a=b&', budget / 10)}` },
  'a long cookie': form(fill("'"), { cookie: `a=${fill('\xff', budget - 300)}` }),
  'a long cookie and many attacks': attacksUnder(binary(20), { cookie: `${fill('\xff', budget / 2 - 300)}=a` }),
  'many cookies': { headers: { cookie: fill('a=b;', 15_000) } },
  'a long header': form(fill("'"), { 'x-long': fill('\xff', 15_000) }),
  'many headers': form(fill("'"), Object.fromEntries(range(budget / 150).map((id) => [`x${id}`, fill("'", 130)]))),
});

part('WAF', async (report) => {
  const [bot, app] = await Promise.all([startGatehouse({ caddy: ownCaddy.bin }), startApp()]);
  await bot.run(`/host add app.test ${app.address} tls=off`);
  const cost = async ({ status = 200, ...request }) => {
    const costs = [];
    for (const _ of range(ROUNDS)) {
      const before = cpuSeconds(bot.caddyPid());
      expect((await bot.visit('http://app.test', request)).status).toBe(status);
      costs.push((cpuSeconds(bot.caddyPid()) - before) * 1000);
    }
    return median(costs);
  };

  for (const paranoia of [1, 2, 3, 4]) {
    await bot.run(`/waf set app.test detect paranoia=${paranoia}`);
    const costs = [];
    for (const [shape, request] of Object.entries(costly(paranoia === 1 ? 16_384 : 8192)))
      costs.push({ shape, ms: await cost(request) });
    const [worst] = costs.sort((a, b) => b.ms - a.ms);
    report.figure({ measure: `Paranoia ${paranoia}: 1 KB of JSON`, gatehouse: seconds(await cost(SMALL)) });
    report.figure({ measure: `Paranoia ${paranoia}: 1 MB of JSON`, gatehouse: seconds(await cost(INNOCENT)) });
    report.figure({
      measure: `Paranoia ${paranoia}: the costliest request (${worst.shape})`,
      gatehouse: seconds(worst.ms),
      goal: '0.5 s',
      held: worst.ms <= 500,
    });
  }
  report.counted(
    `Caddy's CPU time for one request, as the median of ${ROUNDS}. Detect mode is used, in which no match ends the work early.`,
  );
});
