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
const ROUNDS = scaledCount(21);

part('Throughput', async (report) => {
  const { addresses } = await startUpstream(spread(SITES * 1.5, 1));
  const sites = addresses.slice(0, SITES).map((address, index) => ({
    domain: domainOf(address),
    address,
    second: addresses[SITES + index],
  }));
  // Both Caddies are started alike. A managed one is detached, and Linux may then schedule it apart from wrk.
  const caddy = await startCaddy();
  const bot = await startBot(
    sites.map(({ address }) => address),
    { env: caddy.env },
  );
  for (const { domain, second } of sites) if (second) await bot.run(`/target add ${domain} ${second}`);
  const ours = { admin: caddy.admin, port: bot.ports.http, rates: [], costs: [] };
  const theirs = { ...(await serveCaddyfile(sites)), rates: [], costs: [] };
  const script = visitEach(sites);

  for (const side of [ours, theirs]) await wrk(side.port, script);
  for (const round of range(ROUNDS)) {
    for (const side of round % 2 === 0 ? [ours, theirs] : [theirs, ours]) {
      const before = await cpuSecondsOf(side.admin);
      const { rate, requests } = await wrk(side.port, script);
      side.rates.push(rate);
      side.costs.push((1e6 * ((await cpuSecondsOf(side.admin)) - before)) / requests);
    }
  }

  const ratios = ours.rates.map((rate, round) => rate / theirs.rates[round]);
  report.figure({
    measure: 'Requests a second through Caddy',
    gatehouse: `${whole(median(ours.rates))} (${times(median(ratios))})`,
    beside: `Caddyfile ${whole(median(theirs.rates))}`,
    goal: '0.95× at least',
    held: median(ratios) >= 0.95,
  });
  report.figure({
    measure: "Caddy's CPU time for each request",
    gatehouse: `${whole(median(ours.costs))} µs`,
    beside: `Caddyfile ${whole(median(theirs.costs))} µs`,
  });
  report.counted(
    `wrk with ${CONNECTIONS} connections over ${SITES} plain-HTTP sites, half of them balanced over two targets, on ` +
      `${newestCaddy.name} for both. Medians of ${ROUNDS} pairs of 1 s rounds, whose ratios ran from ` +
      `${times(Math.min(...ratios))} to ${times(Math.max(...ratios))}.`,
  );
});

/** The same sites as a person would write them, in a Caddy of their own. */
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
  return { admin: caddy.admin, port };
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

async function cpuSecondsOf(admin) {
  return Number(/^process_cpu_seconds_total (.+)$/m.exec(await admin.get('/metrics'))[1]);
}

async function wrk(port, script) {
  const flags = ['--threads=1', `--connections=${CONNECTIONS}`, '--duration=1s', `--script=${script}`];
  const { env } = inject('programs');
  const { stdout, stderr } = await promisify(execFile)('wrk', [...flags, `http://127.0.0.1:${port}/`], { env });
  expect(stdout + stderr).not.toMatch(/Non-2xx|Socket errors|\.lua/);
  return {
    rate: Number(/Requests\/sec:\s+(\S+)/.exec(stdout)[1]),
    requests: Number(/(\d+) requests in/.exec(stdout)[1]),
  };
}
