import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { nodeCron } from '../../../adapters/cron/cron.ts';
import { DAY } from '../../../core/clock.ts';

beforeEach(() => void vi.useFakeTimers({ now: new Date(2026, 0, 28, 3, 30) }));
afterEach(() => void vi.useRealTimers());

test.each(['30 3 * * *', '31 3 * * *', '0 0 * * *', '30 3 * * 0', '59 23 * * 3', '05 04 * * 7'])(
  '%s runs when node-cron would run it',
  (expression) => {
    // With a field for the seconds, it is left to node-cron.
    expect(nodeCron.nextRuns(expression, 6)).toEqual(nodeCron.nextRuns(`0 ${expression}`, 6));
  },
);

test.each([
  ['skips', '2026-03-28T12:00Z', ['2026-03-29T01:30Z', '2026-03-30T00:30Z']],
  ['repeats', '2026-10-24T12:00Z', ['2026-10-25T00:30Z', '2026-10-26T01:30Z']],
])('a daily time that daylight saving %s comes once that night', (_what, now, expected) => {
  vi.stubEnv('TZ', 'Europe/Berlin');
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.setSystemTime(new Date(now));
  const runs = [];
  nodeCron.schedule('30 2 * * *', () => runs.push(Date.now()));
  vi.advanceTimersByTime(2 * DAY);
  expect(runs).toEqual(expected.map(Date.parse));
});

test.each([
  ['30 3 * * *', 70],
  ['0 4 15 * *', 2],
])('%s runs at each of its times, until it is cancelled', (expression, times) => {
  const [expected, runs] = [nodeCron.nextRuns(expression, times), []];
  const cancel = nodeCron.schedule(expression, () => runs.push(Date.now()));
  vi.advanceTimersByTime(70.5 * DAY);
  cancel();
  vi.advanceTimersByTime(70 * DAY);
  expect(runs).toEqual(expected);
});
