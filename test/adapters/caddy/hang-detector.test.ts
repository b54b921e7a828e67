import { expect, test } from 'vitest';
import { OUT_OF_RESOURCES } from '../../../adapters/caddy/admin.ts';
import { HangDetector } from '../../../adapters/caddy/hang-detector.ts';
import { HOUR, MINUTE, SECOND, sleep } from '../../../core/clock.ts';
import { Jobs } from '../../../core/jobs.ts';
import { CaddyUnreachable } from '../../../core/nodes/caddy-api.ts';
import { FakeClock } from '../../support/clock.ts';

const never = () => new Promise(() => {});

/** Checks as the bot does. `lost` is time that passes with no timer running, as in a pause. */
function watching(ask) {
  const timers = new FakeClock();
  const watch = { timers, pid: 7, lost: 0, hung: false };
  const clock = { now: () => timers.now() + watch.lost, after: timers.after.bind(timers) };
  const detector = new HangDetector(() => ask(timers), clock);
  void new Jobs(timers, undefined).every(2 * SECOND, 'check', async () => {
    watch.hung ||= await detector.isHung(watch.pid);
  });
  return watch;
}

async function hungAfter(watch, time) {
  await watch.timers.advance(time);
  return watch.hung;
}

test.each([
  ['never answers', never],
  ['has lost its socket', () => Promise.reject(new CaddyUnreachable('nothing listens'))],
])('one that %s has hung after 30 s, and no sooner', async (_, ask) => {
  const watch = watching(ask);
  expect([await hungAfter(watch, 29 * SECOND), await hungAfter(watch, 5 * SECOND)]).toEqual([false, true]);
});

test.each([
  ['takes 20 s over each answer', (clock) => sleep(clock, 20 * SECOND)],
  ['cannot be asked for want of sockets', () => Promise.reject(new CaddyUnreachable(OUT_OF_RESOURCES))],
])('one that %s has not hung', async (_, ask) => {
  expect(await hungAfter(watching(ask), 5 * MINUTE)).toBe(false);
});

test('a pause of the machine does not count as silence', async () => {
  const watch = watching(never);
  await watch.timers.advance(SECOND);
  watch.lost = HOUR;
  expect([await hungAfter(watch, 20 * SECOND), await hungAfter(watch, 15 * SECOND)]).toEqual([false, true]);
});

test('a new process does not inherit the silence of the last', async () => {
  const watch = watching(never);
  await watch.timers.advance(25 * SECOND);
  watch.pid++;
  expect(await hungAfter(watch, 25 * SECOND)).toBe(false);
});
