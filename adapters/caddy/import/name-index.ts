import { distinct, groupBy, memoize } from '../../../core/collections.ts';
import { wildcardOver } from '../../../core/model/values/domain.ts';
import type { SourceConnectionPolicy, SourceMatchers, SourceRoute, SourceTlsPolicy } from './json.ts';

/** The key of what may concern any name. */
const ANY = '';

/** Searching so few is quicker than indexing them. */
const SHORT_LIST = 8;

/**
 * Makes a search for the items of a list that can concern a name, so that a thousand sites do not each walk the other 999.
 * They keep their order, and may include some that turn out not to match. An item without patterns concerns every name.
 */
function indexByName<Item>(
  patternsOf: (item: Item) => readonly string[] | undefined,
): (items: readonly Item[], name: string) => readonly Item[] {
  const keyOf = (pattern: string): string => (/.\*|^\*$|\{/.test(pattern) ? ANY : pattern.toLowerCase());
  const indexOf = memoize((items: readonly Item[]) =>
    groupBy(
      items.flatMap((item, order) => (patternsOf(item) ?? [ANY]).map((pattern) => ({ pattern, item, order }))),
      ({ pattern }) => keyOf(pattern),
    ),
  );
  return (items, name) => {
    if (items.length <= SHORT_LIST) return items;
    const found = [name, wildcardOver(name), ANY].flatMap((key) => indexOf(items).get(key) ?? []);
    return distinct(found.sort((a, b) => a.order - b.order).map(({ item }) => item));
  };
}

export const patternsFor = indexByName<string>((pattern) => [pattern]);

export const routesFor = indexByName<SourceRoute>(({ match = [] }) =>
  match.length > 0 && match.every(({ host }) => host) ? namesIn(match) : undefined,
);

export const connectionPoliciesFor = indexByName<SourceConnectionPolicy>(({ match }) => match?.sni);

export const tlsPoliciesFor = indexByName<SourceTlsPolicy>(({ subjects }) => subjects);

export function namesIn(sets: readonly SourceMatchers[] = []): string[] {
  return sets.flatMap(({ host = [], not }) => [
    ...host.map((name) => name.toLowerCase()),
    ...namesIn(not as SourceMatchers[] | undefined),
  ]);
}
