import { expect } from 'vitest';
import { range, seconds, sum, whole } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { pause } from './rig/scale.ts';
import { startSides, toldAt } from './rig/sides.ts';
import { addressesOf, spread, startUpstream } from './rig/upstreams.ts';

part('Mass outage', async (report) => {
  const doomed = await Promise.all(range(4).map((index) => startUpstream(spread(50, 1, index))));
  const bystanders = await startUpstream(spread(300, 6, 4));
  const { bot, peer } = await startSides(addressesOf([...doomed, bystanders]));
  expect([...bot.messages, ...peer.messages]).toEqual([]);

  const [diedAt] = doomed.map((upstream) => upstream.kill());
  await Promise.all(addressesOf(doomed).map((address) => toldAt(peer, address)));
  await pause(2);
  const watched = performance.now() - diedAt;
  // Few messages are no merit if they leave targets out.
  expect(sum(bot.messages.map(targetsIn))).toBe(200);
  const delay = ({ messages }, place) => messages.at(place).at - diedAt;

  report.figure({
    measure: '200 targets die at once: messages',
    gatehouse: whole(bot.messages.length),
    beside: `peer ${peer.messages.length}`,
    goal: '4 at most',
    held: bot.messages.length <= 4,
  });
  report.figure({
    measure: '200 targets die at once: first message',
    gatehouse: seconds(delay(bot, 0)),
    beside: `peer ${seconds(delay(peer, 0))}`,
    goal: '3 s',
    held: delay(bot, 0) <= 3000,
  });
  report.figure({
    measure: '200 targets die at once: all reported',
    gatehouse: seconds(delay(bot, -1)),
    beside: `peer ${seconds(delay(peer, -1))}`,
  });
  report.counted(
    `Four processes, each with 50 of 500 targets on an address of its own, are killed together, once. ` +
      `Messages are counted for ${seconds(watched)}, until both sides have reported all 200.`,
  );
});

/** Each row of an alert is about one target, or says how many. */
function targetsIn({ text }) {
  return sum([...text.matchAll(/(?:(\d+) targets|:\d+) unhealthy/g)].map(([, count = 1]) => Number(count)));
}
