import type { Host } from '../model/host-schema.ts';
import { parseRange, rangeCovers } from '../model/values/ranges.ts';
import { parsedBy } from '../text/values.ts';
import { protectionWarning } from './parsed-config.ts';

export type AccessLists = Pick<Host, 'allow' | 'deny'>;

/** Someone in this range and in no narrower one that the rules name. `undefined` is someone in none. */
export type ClientRange = string | undefined;

export const EVERYONE = ['0.0.0.0/0', '::/0'];

/** For lists that came over whole, from a config that does not show whether another proxy stands in front. */
export const MAY_BE_BEHIND_PROXY = protectionWarning(
  "Its access list's use of X-Real-IP, which matters only behind a tunnel, a CDN or another proxy.",
);

const ipRange = parsedBy(parseRange);

/** The texts that are ranges, each in its one spelling. */
export function rangesIn(texts: readonly string[]): string[] {
  return texts.flatMap((text) => ipRange.safeParse(text).data ?? []);
}

export function isInRange(visitor: ClientRange, range: string): boolean {
  return visitor !== undefined && rangeCovers(range, visitor);
}

export function admits({ allow, deny }: AccessLists, visitor: ClientRange): boolean {
  const isIn = (ranges: readonly string[]): boolean => ranges.some((range) => isInRange(visitor, range));
  return !isIn(deny) && (allow.length === 0 || isIn(allow));
}

/**
 * The lists that admit the same visitors as another proxy's rules. Two ranges are either nested or apart, so
 * one visitor from each stands for everyone. A deny always wins here, so an exception inside one is not `exact`.
 */
export function listsAdmitting(
  ranges: readonly string[],
  admits: (visitor: ClientRange) => boolean,
): AccessLists & { exact: boolean } {
  const admitted = ranges.filter((range) => admits(range));
  const refused = ranges.filter((range) => !admits(range));
  const open = admits(undefined);
  if (!open && admitted.length === 0) return { allow: [], deny: EVERYONE, exact: true };
  const deny = open ? refused : refused.filter((range) => admitted.some((wider) => isInRange(range, wider)));
  const exact = !admitted.some((range) => deny.some((wider) => isInRange(range, wider)));
  return { allow: open ? [] : admitted.sort(), deny: deny.sort(), exact };
}
