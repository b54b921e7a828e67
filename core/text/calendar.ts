import { DAY } from '../clock.ts';
import { localTime } from './format.ts';

const MORNING_HOUR = 6;

/** `24 Dec 2026, 03:30`, for a message that is still read on a later day. */
export function dateAndTime(time: number): string {
  const date = new Date(time).toLocaleDateString('en-GB', { day: 'numeric', month: 'short', year: 'numeric' });
  return `${date}, ${timeOfDay(time)}`;
}

/** `Last night, 03:30` or `Tomorrow, 14:00`, and the date for any other day. */
export function dayAndTime(time: number, now: number): string {
  const day = nearbyDay(time, now);
  return day ? `${day}, ${timeOfDay(time)}` : dateAndTime(time);
}

function nearbyDay(time: number, now: number): string | undefined {
  const daysAhead = (dayOf(time) - dayOf(now)) / DAY;
  // In the small hours themselves, "last night" and "tonight" could each mean two nights.
  const night = isBeforeMorning(time) && !isBeforeMorning(now);
  if (daysAhead === 0) return night ? 'Last night' : 'Today';
  if (daysAhead === 1) return night ? 'Tonight' : 'Tomorrow';
  return daysAhead === -1 ? 'Yesterday' : undefined;
}

function isBeforeMorning(time: number): boolean {
  return new Date(time).getHours() < MORNING_HOUR;
}

function dayOf(time: number): number {
  return Date.parse(localTime(time).slice(0, 10));
}

function timeOfDay(time: number): string {
  return localTime(time).slice(11, 16);
}
