import { z } from 'zod';
import { DAY, HOUR, MINUTE, SECOND } from '../clock.ts';
import { Refusal } from '../errors.ts';
import { oneOf, quoted, sentences } from './format.ts';
import { didYouMean } from './nearest.ts';

/** A schema from a function that throws a `Refusal` at bad text. */
export function parsedBy<Value>(parse: (text: string) => Value): z.ZodType<Value, string> {
  return z.string().transform((text, context) => {
    try {
      return parse(text.trim());
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
      return z.NEVER;
    }
  });
}

export function invalid(message: string): never {
  throw new Refusal('usage', message);
}

/** One of a few words, whatever the case, with `-` and `_` alike. */
export function wordFrom<const Word extends string>(words: readonly Word[]): z.ZodType<Word, string> {
  const plain = (text: string): string => text.toLowerCase().replaceAll('-', '_');
  return parsedBy(
    (text) =>
      words.find((word) => plain(word) === plain(text)) ??
      invalid(`${sentences(`${quoted(text)} is not a choice here: use ${oneOf(words)}.`, hintFor(text, words))}`),
  );
}

/** People, and YAML, take `no` for `off`. That it is two letters from `dns` is no help to them. */
function hintFor(text: string, words: readonly string[]): string | undefined {
  if (!/^(no|false|none)$/i.test(text)) return didYouMean(text, words);
  return words.includes('off') ? 'To switch it off, write off.' : undefined;
}

export const toggle = parsedBy((text) => {
  if (/^(on|yes|true)$/i.test(text)) return true;
  if (/^(off|no|false)$/i.test(text)) return false;
  return invalid(`${quoted(text)} is not a switch position: use on or off.`);
});

export function wholeNumber(min: number, max: number): z.ZodType<number, string> {
  return parsedBy((text) =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max
      ? Number(text)
      : invalid(`${quoted(text)} is out of range: use a whole number from ${min} to ${max}.`),
  );
}

/** Free text on one line. */
export function shortText(max: number): z.ZodType<string, string> {
  return parsedBy((text) => {
    if (text.length > max) invalid(`That is ${text.length} characters long: the limit is ${max}.`);
    if (/\p{Cc}/u.test(text)) invalid('That holds a line break or a control character: keep it to one line.');
    return text.toWellFormed();
  });
}

const UNITS: readonly (readonly [RegExp, string, number])[] = [
  [/^(w|weeks?)$/, 'w', 7 * DAY],
  [/^(d|days?)$/, 'd', DAY],
  [/^(h|hrs?|hours?)$/, 'h', HOUR],
  [/^(m|mins?|minutes?)$/, 'm', MINUTE],
  [/^(s|secs?|seconds?)$/, 's', SECOND],
  [/^ms$/, 'ms', 1],
];

/** The length of a duration such as `90s`, `1h30m` or `2 days`. NaN if it is not one. */
export function milliseconds(text: string): number {
  const compact = text
    .trim()
    .toLowerCase()
    .replace(/(?<=[a-z])\s+|\s+(?=[a-z])/g, '');
  if (/^(0|none|off)$/.test(compact)) return 0;
  if (compact.length > 40 || !/^(\d+(\.\d+)?[a-z]+)+$/.test(compact)) return Number.NaN;
  let total = 0;
  for (const [, amount, unit = ''] of compact.matchAll(/([\d.]+)([a-z]+)/g)) {
    total += Number(amount) * (UNITS.find(([spelling]) => spelling.test(unit))?.[2] ?? Number.NaN);
  }
  return Math.round(total);
}

/** A duration within bounds, kept as text in the largest unit that fits exactly: `120s` is `2m`. */
export function duration(min: string, max: string): z.ZodType<string, string> {
  const [shortest, longest] = [milliseconds(min), milliseconds(max)];
  return parsedBy((text) => {
    const length = milliseconds(text);
    if (Number.isNaN(length))
      invalid(`${quoted(text)} is not a duration: give a number and a unit, as in 30s, 15m or 2h.`);
    if (length < shortest || length > longest) {
      invalid(`${quoted(text)} is out of range: use ${min} to ${max}.`);
    }
    const [, unit, size] = UNITS.slice(1).find((row) => length % row[2] === 0) ?? [undefined, 'ms', 1];
    return length === 0 ? '0s' : `${length / size}${unit}`;
  });
}

/** Several values, with commas or spaces between them. */
export function listOf<Value>(item: z.ZodType<Value, string>, max = 100): z.ZodType<Value[], string> {
  return z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(item).max(max, `The limit is ${max} entries.`));
}

export const webUrl = parsedBy((text) =>
  /^https?:\/\/[^\s{}]+$/i.test(text) && text.length <= 2000 && URL.canParse(text)
    ? text
    : invalid('That is not a URL: it starts with http:// or https://, and has no spaces or braces.'),
);

export const emailAddress = parsedBy((text) =>
  text.length <= 254 && z.email().safeParse(text).success ? text : invalid(`${quoted(text)} is not an email address.`),
);

/** Also takes `none`, `default`, `off` or nothing, and gives the empty string for them. */
export function orNone(schema: z.ZodType<string, string>): z.ZodType<string, string> {
  return parsedBy((text) => {
    if (/^(none|default|off|)$/i.test(text)) return '';
    const parsed = schema.safeParse(text);
    return parsed.success ? parsed.data : invalid(parsed.error.issues[0]?.message ?? 'That is not valid.');
  });
}
