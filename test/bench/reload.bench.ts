import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { caddies } from '../support/binaries.ts';
import { bareLoad, runningConfig } from './rig/admin.ts';
import { domainOf, startBot } from './rig/bot.ts';
import { median, milliseconds, timed, times } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { pause, scaledCount } from './rig/scale.ts';
import { spread, startUpstream } from './rig/upstreams.ts';

const HOSTS = 1000;
const ROUNDS = scaledCount(25);
/** Seconds for what follows a load to finish, so that it is not counted in the next. */
const REST = 0.3;

for (const { bin } of caddies) {
  const caddy = `Caddy ${/\d+\.\d+/.exec(execFileSync(bin, ['version']).toString())}`;

  part(`Adding a host on ${caddy}`, async (report) => {
    const { addresses } = await startUpstream(spread(HOSTS + ROUNDS, 20));
    const bot = await startBot(addresses.slice(0, HOSTS), { caddy: bin });
    const [adds, loads] = [[], []];
    for (const address of addresses.slice(HOSTS)) {
      await pause(REST);
      adds.push(await timed(() => bot.run(`/host add ${domainOf(address)} ${address} tls=off`)));
      expect((await bot.visit(`http://${domainOf(address)}/`)).status).toBe(200);
      const config = await runningConfig(bot.layout.socket('caddy'));
      await pause(REST);
      loads.push(await bareLoad(bot.layout.socket('caddy'), config));
    }

    const ratio = median(adds) / median(loads);
    report.figure({
      measure: `\`/host add\` with 1,000 hosts, ${caddy}`,
      gatehouse: `${milliseconds(median(adds))} (${times(ratio)})`,
      beside: `bare load ${milliseconds(median(loads))}`,
      goal: '1.3× at most',
      held: ratio <= 1.3,
    });
    report.counted(
      `Medians of ${ROUNDS} commands, from the exec socket to the reply, each followed by a forced \`POST /load\` ` +
        'of the config it made.',
    );
  });
}
