import { expect, test } from 'vitest';
import { dayAndTime } from '../../../core/text/calendar.ts';

const local = (text) => new Date(text).getTime();

test.each([
  ['2026-03-10T03:30', '2026-03-10T09:00', 'Last night, 03:30'],
  ['2026-03-10T03:30', '2026-03-10T04:00', 'Today, 03:30'],
  ['2026-03-09T03:30', '2026-03-10T02:00', 'Yesterday, 03:30'],
  ['2026-03-10T08:00', '2026-03-10T23:59', 'Today, 08:00'],
  ['2026-03-11T03:30', '2026-03-10T09:00', 'Tonight, 03:30'],
  ['2026-03-11T03:30', '2026-03-10T04:00', 'Tomorrow, 03:30'],
  ['2026-03-08T23:59', '2026-03-10T00:00', '8 Mar 2026, 23:59'],
])('%s, seen at %s, is %s', (time, now, words) => {
  expect(dayAndTime(local(time), local(now))).toBe(words);
});
