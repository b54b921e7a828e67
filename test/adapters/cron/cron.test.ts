import { afterEach, beforeEach, expect, test, vi } from 'vitest';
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
