import { createHash } from 'node:crypto';
import isEqual from 'fast-deep-equal';
import { changedKeys } from '../collections.ts';
import { type Entity, KIND_NAMES, type Kind, type State, withEntries } from './state.ts';

/** What happened to one entity. No `before` means it was added, and no `after` that it was removed. */
export type Edit<K extends Kind = Kind> = {
  [Each in K]: { kind: Each; key: string; before?: Entity<Each>; after?: Entity<Each> };
}[K];

export function diff(from: State, to: State): Edit[] {
  return KIND_NAMES.filter((kind) => from[kind] !== to[kind]).flatMap((kind) => {
    const edits = changedKeys<string>(from[kind], to[kind])
      .map((key) => ({ kind, key, before: from[kind].get(key), after: to[kind].get(key) }) as Edit)
      .filter(({ before, after }) => !isEqual(before, after));
    return edits.sort((a, b) => (a.key < b.key ? -1 : 1));
  });
}

/** Takes back edits that were made in the order given. */
export function revert(state: State, edits: readonly Edit[]): State {
  return withEntries(
    state,
    edits.toReversed().map(({ kind, key, before }) => ({ kind, key, value: before })),
  );
}

export function overlap(some: readonly Edit[], others: readonly Edit[]): boolean {
  const touched = new Set(some.map(({ kind, key }) => `${kind} ${key}`));
  return others.some(({ kind, key }) => touched.has(`${kind} ${key}`));
}

export function fingerprint(value: unknown): string {
  return createHash('sha256')
    .update(typeof value === 'string' ? value : JSON.stringify(value))
    .digest('hex');
}

export function touches(edits: readonly Edit[], kind: Kind, key: string): boolean {
  return edits.some((edit) => edit.kind === kind && edit.key === key);
}
