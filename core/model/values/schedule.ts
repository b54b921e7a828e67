const WEEKDAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];

const NAMED = new Map([
  ['daily', '30 3 * * *'],
  ['weekly', '30 3 * * 0'],
]);

/** The cron expression for `daily`, `weekly` or a time of day such as `04:00`. Anything else stays as it is. */
export function parseSchedule(typed: string): string {
  const text = typed.trim().replace(/\s+/g, ' ').toLowerCase();
  const [, hour, minute] = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(text) ?? [];
  return NAMED.get(text) ?? (hour ? `${Number(minute)} ${Number(hour)} * * *` : text);
}

/** In words, if it is daily or weekly. */
export function describeSchedule(cron: string): string {
  if (cron === 'off') return cron;
  const [, minute, hour, weekday] = /^(\d\d?) (\d\d?) \* \* ([*0-7])$/.exec(cron) ?? [];
  if (!minute || !hour) return `custom (${cron})`;
  return `every ${WEEKDAYS[Number(weekday)] ?? 'day'} at ${hour.padStart(2, '0')}:${minute.padStart(2, '0')}`;
}
