import { z } from 'zod';
import { headerName } from '../security/model.ts';
import { GIB, KIB, MIB, quoted } from '../text/format.ts';
import { invalid, orNone, parsedBy } from '../text/values.ts';

export const REDIRECT_CODES = [301, 302, 303, 307, 308] as const;

/** Changing these would break how messages are framed. */
const FRAMING = ['Connection', 'Content-Length', 'Transfer-Encoding', 'Upgrade'];

const CREDENTIALS = /(^|-)(Authorization|Cookie|Token|Secret|Password|Api-?key)$/i;

/** `Name: value` sets a header, `-Name` strips it, and `Name:` alone stands for having no rule about it. */
export const headerRule = parsedBy((text) => {
  const [, minus, typedName = '', typedValue] = /^([-–—])?\s*([^:]*)(?::(.*))?$/s.exec(text) ?? [];
  const name = headerName.safeParse(typedName).data;
  const value = typedValue?.trim();
  if (!name || Boolean(minus) === (value !== undefined))
    invalid('Give "Name: value" to set a header, "-Name" to strip it, or "Name:" to forget the rule.');
  if (FRAMING.includes(name)) invalid(`${name} belongs to the connection, and cannot be changed.`);
  if (value && CREDENTIALS.test(name))
    invalid(
      `${name} carries a credential, and viewers, history and exports can read a header's value. It can only be stripped.`,
    );
  if (value && (value.length > 4000 || /\p{Cc}/u.test(value)))
    invalid("A header's value is one line of up to 4,000 characters.");
  return minus ? `-${name}` : `${name}: ${value?.toWellFormed()}`.trim();
});

export function readHeaderRule(rule: string): { name: string; value: string | undefined } {
  const [, name = '', value] = /^-?([^:]+)(?:: ?(.*))?$/s.exec(rule) ?? [];
  return { name, value };
}

/** A new rule takes the place of any about the same header. */
export function withHeaderRule(rules: readonly string[], rule: string): string[] {
  const { name, value } = readHeaderRule(rule);
  return [...rules.filter((other) => readHeaderRule(other).name !== name), ...(value === '' ? [] : [rule])].sort();
}

const SIZES = { G: GIB, M: MIB, K: KIB };

/** Such as `10MB`, where a KB is 1,024 bytes. NaN if it is no size. */
export function bytesIn(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,15}(?:\.\d+)?)\s*(?:([KMG])I?)?B?$/.exec(text.toUpperCase()) ?? [];
  return Math.round(Number(amount) * (SIZES[unit as keyof typeof SIZES] ?? 1));
}

export const bodyLimit = orNone(
  parsedBy((text) => {
    const bytes = bytesIn(text);
    if (!(bytes >= 1 && bytes <= 1024 * GIB)) invalid(`${quoted(text)} is not a size from 1B to 1024GB, such as 10MB.`);
    const [unit, size] = Object.entries(SIZES).find((row) => bytes % row[1] === 0) ?? ['', 1];
    return `${bytes / size}${unit}B`;
  }),
);

export const redirectUrl = parsedBy((text) => {
  const typed = text.includes('://') ? text : `https://${text}`;
  const url = text.length <= 2000 && !/\s/.test(text) && URL.canParse(typed) ? new URL(typed) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || /[{}]/.test(url.host)) {
    invalid(`${quoted(text)} is not a URL to redirect to, such as https://example.com or example.com/blog.`);
  }
  return url.href === `${url.origin}/` ? url.origin : url.href;
});

export const redirectSchema = z.strictObject({
  url: redirectUrl,
  code: z.literal(REDIRECT_CODES).default(302),
  /** The visitor's path and query go on the end of the URL. */
  keep_path: z.boolean().default(true),
});
