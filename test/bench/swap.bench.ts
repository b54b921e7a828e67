import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { caddies } from '../support/binaries.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { steadyLoad } from '../support/load.ts';
import { startApp } from '../support/servers.ts';
import { part } from './rig/part.ts';
import { scaledCount } from './rig/scale.ts';

const SWAPS = scaledCount(20);
const CLIENTS = 8;

for (const { bin } of caddies) {
  const caddy = `Caddy ${/\d+\.\d+/.exec(execFileSync(bin, ['version']).toString())}`;

  part(`Swaps under load on ${caddy}`, async (report) => {
    const [bot, ...apps] = await Promise.all([startGatehouse({ caddy: bin }), startApp('blue'), startApp('green')]);
    await bot.run(`/host add app.lan ${apps[0].address} tls=off`);
    for (const keepAlive of [true, false]) {
      const load = steadyLoad(bot, 'http://app.lan/', { clients: CLIENTS, keepAlive });
      for (let swap = 0; swap < SWAPS; swap++) {
        await bot.run(`/target swap app.lan ${apps[0].address} ${apps[1].address}`);
        // As a deploy would, so that a request which still went there fails.
        await apps[0].stop();
        await apps[0].start();
        apps.reverse();
      }
      const { answers, failed, resets } = await load.stop();
      const answered = answers.blue + answers.green;
      const reached = apps.flatMap((app) => app.requests.splice(0)).filter(({ headers }) => headers['x-forwarded-for']);
      expect(answered).toBeGreaterThan(0);
      report.figure({
        measure: `${SWAPS} swaps, ${keepAlive ? 'kept-alive' : 'new'} connections, ${caddy}`,
        gatehouse: `${failed.length} failed, ${answered} answered`,
        beside: `${resets} resets, ${reached.length - answered} after reaching a target`,
        goal: 'none failed',
        held: failed.length === 0,
      });
    }
    report.counted(`${CLIENTS} clients send one request after another over HTTP/1.1, and never retry.`);
  });
}
