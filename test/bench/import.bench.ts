import { expect } from 'vitest';
import { startGatehouse } from '../support/gatehouse.ts';
import { domainOf } from './rig/bot.ts';
import { seconds, timed, times } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { pause } from './rig/scale.ts';
import { spread, startUpstream } from './rig/upstreams.ts';

const FILES = {
  Caddyfile: {
    command: '/config import',
    text: (sites) => sites.map((one) => `http://${domainOf(one)} {\n\treverse_proxy ${one}\n}\n`).join(''),
  },
  YAML: {
    command: '/config apply',
    text: (sites) =>
      [
        'version: 1',
        'hosts:',
        ...sites.map((one) => `  - domain: ${domainOf(one)}\n    group: ${domainOf(one)}\n    tls: "off"`),
        'groups:',
        ...sites.map((one) => `  - name: ${domainOf(one)}\n    targets:\n      - address: ${one}`),
      ].join('\n'),
  },
};

for (const [format, file] of Object.entries(FILES)) {
  part(`A large ${format}`, async (report) => {
    const { addresses } = await startUpstream(spread(10_000, 20));
    const small = await importAndUndo(file, addresses.slice(0, 1000));
    const large = await importAndUndo(file, addresses);
    report.figure({
      measure: `Longest pause while a ${format} of 10,000 hosts is imported, then undone`,
      gatehouse: seconds(large.longestPause),
      goal: '0.5 s',
      held: large.longestPause <= 500,
    });
    for (const step of ['import', 'undo']) {
      const ratio = large[step] / small[step];
      report.figure({
        measure: `That ${step}`,
        gatehouse: `${seconds(large[step])} (${times(ratio)})`,
        beside: `1,000 hosts ${seconds(small[step])}`,
        goal: '10× at most',
        held: ratio <= 10,
      });
    }
    report.counted('The pause is the slowest answer to `/whoami`, which is asked again and again meanwhile.');
  });
}

async function importAndUndo({ command, text }, addresses) {
  const bot = await startGatehouse();
  const bytes = Buffer.from(text(addresses));
  const uploads = [{ name: 'sites', read: async (at) => bytes.subarray(at, at + 65_536) }];
  const lastSite = `http://${domainOf(addresses.at(-1))}/`;
  const watch = watchPauses(bot);
  const importing = await timed(() => bot.run(command, { uploads }));
  expect((await bot.visit(lastSite)).status).toBe(200);
  const undoing = await timed(() => bot.run('/undo'));
  expect((await bot.visit(lastSite)).status).toBe(404);
  return { import: importing, undo: undoing, longestPause: await watch.stop() };
}

function watchPauses(bot) {
  let [running, longest] = [true, 0];
  const asking = (async () => {
    while (running) {
      longest = Math.max(longest, await timed(() => bot.run('/whoami')));
      await pause(0.02);
    }
  })();
  return {
    async stop() {
      running = false;
      await asking;
      return longest;
    },
  };
}
