import { newestCaddy } from '../support/binaries.ts';
import { startCaddy } from '../support/caddy.ts';
import { freePort } from '../support/servers.ts';
import { domainOf, startBot } from './rig/bot.ts';
import { median, percent, range, times, whole } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { scaledCount } from './rig/scale.ts';
import { spread, startUpstream } from './rig/upstreams.ts';
import { cpuSeconds } from './rig/usage.ts';
import { CONNECTIONS, visitEach, wrk } from './rig/wrk.ts';

const SITES = 20;
/** Many short rounds in turn, since a machine's speed drifts by more than the difference sought. */
const ROUNDS = scaledCount(21);

part('Throughput', async (report) => {
  const { addresses } = await startUpstream(spread(SITES * 1.5, 1));
  const sites = addresses.slice(0, SITES).map((address, index) => ({
    domain: domainOf(address),
    address,
    second: addresses[SITES + index],
  }));
  const [uncounted, counted] = [await serveGatehouse(sites, 'off'), await serveGatehouse(sites, 'on')];
  const theirs = await serveCaddyfile(sites);
  const sides = [uncounted, counted, theirs].map((side) => Object.assign(side, { rates: [], costs: [] }));
  const script = visitEach(sites.map(({ domain }) => domain));

  let [answered, busy, botCpu] = [(await wrk(counted.port, script)).requests, 0, 0];
  for (const side of [uncounted, theirs]) await wrk(side.port, script);
  for (const round of range(ROUNDS)) {
    for (const turn of range(sides.length)) {
      const side = sides[(round + turn) % sides.length];
      const [before, botBefore] = [await cpuSecondsOf(side.admin), cpuSeconds(counted.bot.pid)];
      const { rate, requests } = await wrk(side.port, script);
      side.rates.push(rate);
      side.costs.push((1e6 * ((await cpuSecondsOf(side.admin)) - before)) / requests);
      // All of the bot's time counts, also what it spends catching up while another side has its turn.
      botCpu += cpuSeconds(counted.bot.pid) - botBefore;
      if (side === counted) [answered, busy] = [answered + requests, busy + requests / rate];
    }
  }
  const shown = (await counted.bot.run('/traffic')).data.requests;

  const ratiosOf = (side) => side.rates.map((rate, round) => rate / theirs.rates[round]);
  for (const [measure, side, goal] of [
    ['Requests a second through Caddy', uncounted, 0.95],
    ['Requests a second with traffic counted', counted, 0.9],
  ]) {
    const ratio = median(ratiosOf(side));
    report.figure({
      measure,
      gatehouse: `${whole(median(side.rates))} (${times(ratio)})`,
      beside: `Caddyfile ${whole(median(theirs.rates))}`,
      goal: `${times(goal)} at least`,
      held: ratio >= goal,
    });
  }
  report.figure({
    measure: "Caddy's CPU time for each request: not counted, counted",
    gatehouse: `${whole(median(uncounted.costs))} µs, ${whole(median(counted.costs))} µs`,
    beside: `Caddyfile ${whole(median(theirs.costs))} µs`,
  });
  report.figure({
    measure: "The bot's CPU while Caddy is saturated",
    gatehouse: percent(botCpu / busy),
    goal: 'under 10% of a core',
    held: botCpu / busy < 0.1,
  });
  report.figure({
    measure: 'Requests that /traffic shows, from a sample',
    gatehouse: whole(shown),
    beside: `wrk ${whole(answered)}`,
    goal: 'within 2%',
    held: Math.abs(shown / answered - 1) <= 0.02,
  });
  const spanOf = (side) => `${times(Math.min(...ratiosOf(side)))} to ${times(Math.max(...ratiosOf(side)))}`;
  report.counted(
    `wrk with ${CONNECTIONS} connections over ${SITES} plain-HTTP sites, half of them balanced over two targets, on ` +
      `${newestCaddy.name} for all. Medians of ${ROUNDS} rounds of 1 s each, whose ratios ran from ` +
      `${spanOf(uncounted)} with traffic.count off, and from ${spanOf(counted)} with it on.`,
  );
});

async function serveGatehouse(sites, counting) {
  // All Caddies are started alike. A managed one is detached, and Linux may then schedule it apart from wrk.
  const caddy = await startCaddy();
  const bot = await startBot(
    sites.map(({ address }) => address),
    { env: caddy.env },
  );
  for (const { domain, second } of sites) if (second) await bot.run(`/target add ${domain} ${second}`);
  await bot.run(`/settings set traffic.count ${counting}`);
  return { bot, admin: caddy.admin, port: bot.ports.http };
}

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

async function cpuSecondsOf(admin) {
  return Number(/^process_cpu_seconds_total (.+)$/m.exec(await admin.get('/metrics'))[1]);
}
