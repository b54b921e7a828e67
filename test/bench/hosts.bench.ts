import { domainOf, startBot } from './rig/bot.ts';
import { median, range, times, whole } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { scaledCount } from './rig/scale.ts';
import { spread, startUpstream } from './rig/upstreams.ts';
import { visitEach, wrk } from './rig/wrk.ts';

const ROUNDS = scaledCount(15);

part('Routing among many hosts', async (report) => {
  const { addresses } = await startUpstream(spread(5000, 20));
  const few = await serve(addresses.slice(0, 20));
  const many = await serve(addresses);
  const ordered = addresses.map(domainOf).sort();
  // The last branch may be short, so the slowest host is one of the last few hundred.
  const sides = [
    { bot: few, domain: addresses.slice(0, 20).map(domainOf).sort()[10] },
    ...[4725, 4997, 4999].map((place) => ({ bot: many, domain: ordered[place] })),
  ].map(({ bot, domain }) => ({ port: bot.ports.http, script: visitEach([domain]), rates: [] }));
  for (const round of range(ROUNDS)) {
    for (const turn of range(sides.length)) {
      const side = sides[(round + turn) % sides.length];
      side.rates.push((await wrk(side.port, side.script)).rate);
    }
  }

  const [base, ...late] = sides;
  const ratioOf = ({ rates }) => median(rates.map((rate, round) => rate / base.rates[round]));
  const [slowest] = late.sort((a, b) => ratioOf(a) - ratioOf(b));
  report.figure({
    measure: 'Requests a second, slowest of 5,000 hosts',
    gatehouse: `${whole(median(slowest.rates))} (${times(ratioOf(slowest))})`,
    beside: `one of 20 hosts ${whole(median(base.rates))}`,
    goal: `${times(0.75)} at least`,
    held: ratioOf(slowest) >= 0.75,
  });
  report.counted(`Medians of ${ROUNDS} rounds of 1 s, for the worst of three hosts at the end of Caddy's routes.`);
});

/** The bot is stopped, since its checks of 5,000 targets would slow both sides. */
async function serve(addresses) {
  const bot = await startBot(addresses);
  await bot.stop('SIGKILL');
  return bot;
}
