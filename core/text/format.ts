import { DAY, HOUR, MINUTE, SECOND } from '../clock.ts';

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${withCommas(amount)} ${amount === 1 ? noun : plural}`;
}

/** `12,500`. The first use of `Intl` or `toLocaleString` keeps 7 MB of locale data in memory, so everyday paths avoid both. */
export function withCommas(amount: number): string {
  return String(amount).replace(/(?<!\..*)\B(?=(\d{3})+\b)/g, ',');
}

/** `a, b, c and 4 more`. */
export function shortList(names: readonly string[], max = 5): string {
  const shown = names.slice(0, max).join(', ');
  return names.length > max ? `${shown} and ${names.length - max} more` : shown;
}

export function oneOf(names: readonly string[]): string {
  return names.length > 1 ? `${names.slice(0, -1).join(', ')} or ${names.at(-1)}` : names.join('');
}

/** Cuts text to a length in UTF-16 units, as chat platforms count them, and marks the cut with an ellipsis. */
export function shorten(text: string, length: number): string {
  return text.length > length ? `${safePrefix(text, length - 1).toWellFormed()}…` : text;
}

/** The longest prefix that neither splits a surrogate pair nor parts a backslash from what it escapes. */
export function safePrefix(text: string, length: number): string {
  const prefix = text.slice(0, length).replace(/[\ud800-\udbff]$/, '');
  return prefix.replace(/(?<!\\)((?:\\\\)*)\\$/, '$1');
}

/** What a user typed, fit to stand in an error message. */
export function quoted(text: string): string {
  return `"${shorten(text, 60)}"`;
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function onOff(value: boolean): string {
  return value ? 'on' : 'off';
}

/** A span to the two units that matter: `45 s`, `3 min 5 s`, `2 d 4 h`. */
export function formatDuration(milliseconds: number): string {
  const units = [
    [Math.floor(milliseconds / DAY), 'd'],
    [Math.floor((milliseconds % DAY) / HOUR), 'h'],
    [Math.floor((milliseconds % HOUR) / MINUTE), 'min'],
    [Math.floor((milliseconds % MINUTE) / SECOND), 's'],
  ] as const;
  const first = units.findIndex(([amount]) => amount > 0);
  if (first < 0) return 'under 1 s';
  return units
    .slice(first, first + 2)
    .filter(([amount]) => amount > 0)
    .map((unit) => unit.join(' '))
    .join(' ');
}

/** `2026-03-01 14:05:09`, in the process's time zone. */
export function localTime(time: number): string {
  const offset = new Date(time).getTimezoneOffset() * MINUTE;
  return new Date(time - offset).toISOString().slice(0, 19).replace('T', ' ');
}

export function isoTime(time: number | undefined): string | null {
  return time === undefined ? null : new Date(time).toISOString();
}

/** Joins the parts of a row's small print, leaving out those that do not apply. */
export function details(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' · ');
}

/** Joins sentences, leaving out those that do not apply. */
export function sentences(...parts: (string | false | undefined)[]): string | undefined {
  return parts.filter(Boolean).join(' ') || undefined;
}

/** Joins lines, leaving out those that do not apply. */
export function lines(...parts: (string | false | undefined)[]): string | undefined {
  return parts.filter(Boolean).join('\n') || undefined;
}

/** `20260301-140509`, for file names that sort by time. */
export function fileStamp(time: number): string {
  return localTime(time).replace(/[-:]/g, '').replace(' ', '-');
}

export function timeZone(): string {
  return process.env.TZ ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
}

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const GIB = 1024 * MIB;

export function byteSize(bytes: number): string {
  const [unit, size] = (
    [
      ['GiB', GIB],
      ['MiB', MIB],
      ['KiB', KIB],
    ] as const
  ).find((row) => bytes >= row[1]) ?? ['bytes', 1];
  return `${Number((bytes / size).toFixed(1))} ${unit}`;
}

/** Text that stays text inside HTML or SVG. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
