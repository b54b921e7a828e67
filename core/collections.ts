export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) addTo(groups, keyOf(item), item);
  return groups;
}

/** Like `groupBy`, for items that belong under several keys. */
export function groupByEach<Item, Key>(items: Iterable<Item>, keysOf: (item: Item) => Iterable<Key>): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) for (const key of keysOf(item)) addTo(groups, key, item);
  return groups;
}

function addTo<Item, Key>(groups: Map<Key, Item[]>, key: Key, item: Item): void {
  const group = groups.get(key);
  if (group) group.push(item);
  else groups.set(key, [item]);
}

/** Splits a list into parts of this length, of which the last may be shorter. */
export function chunked<Item>(items: readonly Item[], length: number): Item[][] {
  const parts: Item[][] = [];
  for (let start = 0; start < items.length; start += length) parts.push(items.slice(start, start + length));
  return parts;
}

export function distinct<Item>(items: Iterable<Item>): Item[] {
  return [...new Set(items)];
}

/** Whether two lists hold the very same items, in the same order. */
export function sameItems(some: readonly unknown[], others: readonly unknown[]): boolean {
  return some.length === others.length && some.every((item, index) => item === others[index]);
}

/** A map's values in the order of their keys, so that equal maps give equal output. */
export function inKeyOrder<Value>(map: ReadonlyMap<string, Value>): Value[] {
  return [...map.keys()].sort().map((key) => map.get(key) as Value);
}

/** The keys that were added or removed, or whose value is another object. */
export function changedKeys<Key>(before: ReadonlyMap<Key, unknown>, after: ReadonlyMap<Key, unknown>): Key[] {
  if (before === after) return [];
  const changed: Key[] = [];
  for (const [key, value] of after) if (before.get(key) !== value) changed.push(key);
  for (const key of before.keys()) if (!after.has(key)) changed.push(key);
  return changed;
}

type DefinedFields<Fields> = { [Name in keyof Fields]?: Exclude<Fields[Name], undefined> };

/** Drops the fields that were not given, so that spreading the rest changes only what was named. */
export function definedFields<Fields extends object>(fields: Fields): DefinedFields<Fields> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as DefinedFields<Fields>;
}

/** Computes once for each immutable input, for as long as that input lives. */
export function memoize<Input extends object, Output>(compute: (input: Input) => Output): (input: Input) => Output {
  const results = new WeakMap<Input, Output>();
  return (input) => {
    if (!results.has(input)) results.set(input, compute(input));
    return results.get(input) as Output;
  };
}

/** Changes every string in plain data, however deep it lies. What has no string that changes is not copied. */
export function mapStrings<Value>(value: Value, map: (text: string) => string): Value {
  if (typeof value === 'string') return map(value) as Value;
  if (typeof value !== 'object' || value === null) return value;
  const isList = Array.isArray(value);
  if (!isList && Object.getPrototypeOf(value) !== Object.prototype) return value;
  let result = value;
  for (const key of Object.keys(value) as (keyof Value)[]) {
    const mapped = mapStrings(value[key], map);
    if (Object.is(mapped, value[key])) continue;
    if (result === value) result = (isList ? [...value] : { ...value }) as typeof value;
    (result as Value)[key] = mapped;
  }
  return result;
}
