import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { count } from '../../core/text/format.ts';
import { caddies, ownCaddy } from '../support/binaries.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { steadyLoad } from '../support/load.ts';
import { startApp } from '../support/servers.ts';
import { median, range, times, whole } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { scaledCount } from './rig/scale.ts';
import { spread, startUpstream } from './rig/upstreams.ts';
import { CONNECTIONS, visitEach, wrk } from './rig/wrk.ts';

const SWAPS = scaledCount(20);
const CLIENTS = 8;
/** Many short rounds in turn, since a machine's speed drifts by more than the difference sought. */
const ROUNDS = scaledCount(15);

const nameOf = (bin) => `Caddy ${/\d+\.\d+/.exec(execFileSync(bin, ['version']).toString())}`;

for (const { bin } of caddies) {
  part(`Swaps under load on ${nameOf(bin)}`, async (report) => {
    const [bot, ...apps] = await Promise.all([startGatehouse({ caddy: bin }), startApp('blue'), startApp('green')]);

    async function swapUnderLoad(domain, keepAlive, swaps) {
      const load = steadyLoad(bot, `http://${domain}/`, { clients: CLIENTS, keepAlive });
      const before = (await bot.run('/edge status')).data.loads;
      for (const _ of range(swaps)) {
        await bot.run(`/target swap ${domain} ${apps[0].address} ${apps[1].address}`);
        // As a deploy would, so that a request which still went there fails.
        await apps[0].stop();
        await apps[0].start();
        apps.reverse();
      }
      const { answers, failed } = await load.stop();
      const answered = answers.blue + answers.green;
      expect(answered).toBeGreaterThan(0);
      for (const app of apps) app.requests.length = 0;
      const reloads = (await bot.run('/edge status')).data.loads - before;
      return {
        failed: failed.length,
        gatehouse: `${failed.length} failed, ${answered} answered, ${count(reloads, 'reload')}`,
      };
    }

    for (const keepAlive of [true, false]) {
      const [domain, how] = keepAlive ? ['kept.lan', 'kept-alive'] : ['new.lan', 'new'];
      await bot.run(`/host add ${domain} ${apps[0].address} tls=off`);
      const first = await swapUnderLoad(domain, keepAlive, 1);
      report.figure({
        measure: `A group's first swap, ${how} connections, ${nameOf(bin)}`,
        gatehouse: first.gatehouse,
      });
      const { failed, gatehouse } = await swapUnderLoad(domain, keepAlive, SWAPS);
      report.figure({
        measure: `The next ${SWAPS} swaps, ${how} connections, ${nameOf(bin)}`,
        gatehouse,
        goal: 'none failed',
        held: failed === 0,
      });
      await bot.run(`/host remove ${domain}`);
    }
    report.counted(
      `${CLIENTS} clients send one request after another over HTTP/1.1, and never retry. A reset is a failed request.`,
    );
  });
}

if (ownCaddy) {
  part('Dialling through a file', async (report) => {
    const [bot, { addresses }] = await Promise.all([startGatehouse(), startUpstream(spread(3, 1))]);
    const [plain, first, second] = addresses;
    await bot.run('/settings set traffic.count off');
    await bot.run(`/host add plain.lan ${plain} tls=off`);
    await bot.run(`/host add swapped.lan ${first} tls=off`);
    await bot.run(`/target swap swapped.lan ${first} ${second}`);
    expect(readdirSync(bot.layout.dialFiles)).toContain('checks');
    // This ends the swap's watch, whose checks would count against one side.
    await bot.run('/undo');

    const sides = ['plain.lan', 'swapped.lan'].map((domain) => ({ script: visitEach([domain]), rates: [] }));
    for (const { script } of sides) await wrk(bot.ports.http, script);
    for (const round of range(ROUNDS))
      for (const side of round % 2 ? sides.toReversed() : sides)
        side.rates.push((await wrk(bot.ports.http, side.script)).rate);
    const [inConfig, inFile] = sides.map(({ rates }) => rates);
    report.figure({
      measure: 'Requests a second to a group that has been swapped',
      gatehouse: `${whole(median(inFile))} (${times(median(inFile.map((rate, round) => rate / inConfig[round])))})`,
      beside: `never swapped ${whole(median(inConfig))}`,
    });
    report.counted(
      `wrk with ${CONNECTIONS} connections on two plain-HTTP sites of one ${nameOf(ownCaddy.bin)} in turn. ` +
        `Medians of ${ROUNDS} rounds of 1 s each.`,
    );
  });
}
