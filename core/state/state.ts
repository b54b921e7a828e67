import { z } from 'zod';
import { windowSchema } from '../health/windows.ts';
import { groupSchema, hostSchema } from '../routing/model.ts';
import { loginSchema, switchSchema } from '../security/model.ts';
import { certificateSchema, dnsSchema } from '../tls/model.ts';

/** Every kind of thing that users configure. Storage, history, undo and restores follow from this list. */
export const SCHEMAS = {
  host: hostSchema,
  group: groupSchema,
  dns: dnsSchema,
  certificate: certificateSchema,
  login: loginSchema,
  switch: switchSchema,
  window: windowSchema,
  setting: z.strictObject({ value: z.string() }),
};

export type Kind = keyof typeof SCHEMAS;
export type Entity<K extends Kind = Kind> = Readonly<z.output<(typeof SCHEMAS)[K]>>;

export const KINDS = Object.keys(SCHEMAS) as Kind[];

/** All that is wanted, by kind and key. Never modified: a change makes a new one that shares the rest. */
export type State = { readonly [K in Kind]: ReadonlyMap<string, Entity<K>> };

/** Computes the next state, or throws a `Refusal`. */
export type Plan = (state: State) => State;

export interface Entry {
  kind: Kind;
  key: string;
  /** Absent when the entry is to be removed. */
  value: Entity | undefined;
}

export const EMPTY_STATE = Object.fromEntries(KINDS.map((kind) => [kind, new Map()])) as unknown as State;

export function withEntries(state: State, entries: Iterable<Entry>): State {
  const changed: Partial<Record<Kind, Map<string, Entity>>> = {};
  for (const { kind, key, value } of entries) {
    changed[kind] ??= new Map<string, Entity>(state[kind]);
    if (value) changed[kind].set(key, value);
    else changed[kind].delete(key);
  }
  return { ...state, ...changed } as State;
}

export function put<K extends Kind>(state: State, kind: K, key: string, value: Entity<K>): State {
  return withEntries(state, [{ kind, key, value: value as Entity }]);
}

export function drop(state: State, kind: Kind, key: string): State {
  return withEntries(state, [{ kind, key, value: undefined }]);
}

/** Checks a stored entity, and fills in the fields that it predates. */
export function parseEntity(kind: Kind, stored: unknown): Entity {
  return SCHEMAS[kind].parse(stored);
}
