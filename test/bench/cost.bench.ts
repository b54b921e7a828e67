import { expect } from 'vitest';
import { startBot } from './rig/bot.ts';
import { megabytes, milliseconds, percent, percentile, range, sum, timed, times, whole } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { peerVersions } from './rig/peer.ts';
import { INTERVAL, pause, scaledWindow } from './rig/scale.ts';
import { startSides } from './rig/sides.ts';
import { addressesOf, spread, startUpstream } from './rig/upstreams.ts';
import { usageOf } from './rig/usage.ts';

const WARM_UP = scaledWindow(20);
const WINDOW = scaledWindow(60);
const LONG_WINDOW = scaledWindow(300);
let cpuAt500;

part('500 targets', async (report) => {
  const addresses = addressesOf(await startTargets(500));
  const [{ bot, peer }, withDiscord] = await Promise.all([
    startSides(addresses),
    startBot(addresses, { channels: ['telegram', 'discord'] }),
  ]);
  await pause(WARM_UP);
  const [ours, theirs, caddy, both] = await Promise.all(
    [[bot.pid], peer.pids, [bot.caddyPid()], [withDiscord.pid]].map((pids) => usageOf(pids, WINDOW)),
  );
  expect([...bot.messages, ...peer.messages, ...withDiscord.messages]).toEqual([]);
  cpuAt500 = ours.cpu;

  report.figure({
    measure: '500 healthy targets: CPU, of one core',
    gatehouse: `${percent(ours.cpu)} (${times(ours.cpu / theirs.cpu)})`,
    beside: `peer ${percent(theirs.cpu)}`,
    goal: 'a quarter of the peer',
    held: ours.cpu <= theirs.cpu / 4,
  });
  report.figure({
    measure: '500 healthy targets: memory, with Telegram',
    gatehouse: `${megabytes(ours.memory)} (${times(ours.memory / theirs.memory)})`,
    beside: `peer ${megabytes(theirs.memory)}`,
    goal: 'half of the peer',
    held: ours.memory <= theirs.memory / 2,
  });
  report.figure({
    measure: '500 healthy targets: memory, with Telegram and Discord',
    gatehouse: `${megabytes(both.memory)} (${times(both.memory / theirs.memory)})`,
    beside: `peer ${megabytes(theirs.memory)}`,
  });
  report.counted(
    `CPU time and median resident size over ${WINDOW} s, after ${WARM_UP} s of warm-up: the bot's process against ` +
      `the sum of three (${peerVersions()}). Caddy is on neither side; it used ${percent(caddy.cpu)} of a core ` +
      `and ${megabytes(caddy.memory)}, answering the bot included. Discord is connected to a second bot, beside the first.`,
  );
});

part('5,000 targets', async (report) => {
  const upstreams = await startTargets(5000);
  const checksSoFar = async () => sum(await Promise.all(upstreams.map((upstream) => upstream.answered())));
  const bot = await startBot(addressesOf(upstreams));
  await pause(WARM_UP);
  const checksBefore = await checksSoFar();
  const [usage, caddy, answers] = await Promise.all([
    usageOf([bot.pid], LONG_WINDOW),
    usageOf([bot.caddyPid()], LONG_WINDOW),
    statusTimes(bot),
  ]);
  const checks = (await checksSoFar()) - checksBefore;

  report.figure({
    measure: '5,000 targets: CPU, of one core',
    gatehouse: percent(usage.cpu),
    beside: `${times(usage.cpu / cpuAt500)} that of 500`,
    goal: '10× at most',
    held: usage.cpu <= 10 * cpuAt500,
  });
  report.figure({ measure: '5,000 targets: memory', gatehouse: megabytes(usage.memory) });
  report.figure({
    measure: `5,000 targets: false alerts in ${LONG_WINDOW} s`,
    gatehouse: whole(bot.messages.length),
    goal: 'none',
    held: bot.messages.length === 0,
  });
  report.figure({
    measure: '5,000 targets: `/status` p95',
    gatehouse: milliseconds(percentile(answers, 95)),
    goal: 'under 100 ms',
    held: percentile(answers, 95) < 100,
  });
  report.counted(
    `The bot alone for ${LONG_WINDOW} s, in which the targets answered ${whole(checks)} checks ` +
      `(${whole((5000 * LONG_WINDOW) / INTERVAL)} were due). Its CPU includes ${answers.length} calls of \`/status\` ` +
      `over the exec socket. Caddy used ${percent(caddy.cpu)} of a core and ${megabytes(caddy.memory)}.`,
  );
});

/** A host for each, 50 to a machine and 500 to a process. */
function startTargets(count) {
  return Promise.all(range(count / 500).map((index) => startUpstream(spread(500, 10, 10 * index))));
}

/** Asks once at a random moment of each second, so as not to keep missing the bot's periodic work. */
function statusTimes(bot) {
  const ask = () => timed(() => bot.run('/status'));
  return Promise.all(range(LONG_WINDOW).map((second) => pause(second + Math.random()).then(ask)));
}
