import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, inject } from 'vitest';
import { newestCaddy } from '../support/binaries.ts';
import { startCaddy } from '../support/caddy.ts';
import { freePort, scratchDirectory } from '../support/servers.ts';
import { domainOf, startBot } from './rig/bot.ts';
import { median, range, times, whole } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { scaledCount } from './rig/scale.ts';
import { spread, startUpstream } from './rig/upstreams.ts';

const SITES = 20;
const CONNECTIONS = 32;
/** Many short rounds in turn, since a machine's speed drifts by more than the difference sought. */
const ROUNDS = scaledCount(15);

part('Throughput', async (report) => {
  const { addresses } = await startUpstream(spread(SITES * 1.5, 1));
  const sites = addresses.slice(0, SITES).map((address, index) => ({
    domain: domainOf(address),
    address,
    second: addresses[SITES + index],
  }));
  const bot = await startBot(sites.map(({ address }) => address));
  for (const { domain, second } of sites) if (second) await bot.run(`/target add ${domain} ${second}`);
  const ports = { ours: bot.ports.http, theirs: await serveCaddyfile(sites) };
  const script = visitEach(sites);

  for (const port of Object.values(ports)) await requestsASecond(port, script);
  const rates = { ours: [], theirs: [] };
  for (const round of range(ROUNDS)) {
    const order = round % 2 === 0 ? ['ours', 'theirs'] : ['theirs', 'ours'];
    for (const side of order) rates[side].push(await requestsASecond(ports[side], script));
  }

  const ratios = rates.ours.map((rate, round) => rate / rates.theirs[round]);
  report.figure({
    measure: 'Requests a second through Caddy',
    gatehouse: `${whole(median(rates.ours))} (${times(median(ratios))})`,
    beside: `Caddyfile ${whole(median(rates.theirs))}`,
    goal: '0.95× at least',
    held: median(ratios) >= 0.95,
  });
  report.counted(
    `wrk with ${CONNECTIONS} connections over ${SITES} plain-HTTP sites, half of them balanced over two targets, on ` +
      `${newestCaddy.name} for both. Medians of ${ROUNDS} pairs of 1 s rounds, whose ratios ran from ` +
      `${times(Math.min(...ratios))} to ${times(Math.max(...ratios))}.`,
  );
});

/** The same sites as a person would write them, in a Caddy of their own. Resolves to its port. */
async function serveCaddyfile(sites) {
  const [caddy, port] = [await startCaddy(), await freePort()];
  const balanced = (address, second) => `${address} ${second} {
    lb_policy round_robin
    lb_retries 1
    fail_duration 5s
  }`;
  const blocks = sites.map(
    ({ domain, address, second }) => `http://${domain}:${port} {
      bind 127.0.0.1
      reverse_proxy ${second ? balanced(address, second) : address}
    }`,
  );
  await caddy.load(JSON.parse(await caddy.admin.adapt(blocks.join('\n'))).result);
  return port;
}

/** Writes a wrk script that asks each site in turn, so that the order of routes favours neither config. */
function visitEach(sites) {
  const path = join(scratchDirectory(), 'sites.lua');
  const requests = sites.map(({ domain }) => `"GET / HTTP/1.1\\r\\nHost: ${domain}\\r\\n\\r\\n"`);
  writeFileSync(
    path,
    `local requests, turn = { ${requests.join(', ')} }, 0
     function request()
       turn = turn % #requests + 1
       return requests[turn]
     end`,
  );
  return path;
}

async function requestsASecond(port, script) {
  const flags = ['--threads=1', `--connections=${CONNECTIONS}`, '--duration=1s', `--script=${script}`];
  const { env } = inject('programs');
  const { stdout, stderr } = await promisify(execFile)('wrk', [...flags, `http://127.0.0.1:${port}/`], { env });
  expect(stdout + stderr).not.toMatch(/Non-2xx|Socket errors|\.lua/);
  return Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]);
}
