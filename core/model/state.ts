import { notFound } from '../text/nearest.ts';
import type { Certificate } from './certificate.ts';
import type { DnsSettings } from './dns.ts';
import type { Group } from './group.ts';
import type { Host } from './host-schema.ts';
import type { Login } from './login.ts';
import type { RemoteNode } from './node.ts';
import type { Setting } from './setting.ts';
import type { SshKeyPair } from './ssh-key.ts';
import type { Switch } from './switch.ts';
import type { Wildcard } from './wildcard.ts';
import type { QuietWindow } from './window.ts';

/** Every kind of thing that users configure. Each needs its definition in `kinds.ts`. */
export const EMPTY_STATE = {
  host: none<Host>(),
  group: none<Group>(),
  dns: none<DnsSettings>(),
  certificate: none<Certificate>(),
  wildcard: none<Wildcard>(),
  login: none<Login>(),
  switch: none<Switch>(),
  window: none<QuietWindow>(),
  setting: none<Setting>(),
  ssh_key: none<SshKeyPair>(),
  node: none<RemoteNode>(),
};

function none<Value>(): ReadonlyMap<string, Value> {
  return new Map();
}

type Entities = { [K in Kind]: (typeof EMPTY_STATE)[K] extends ReadonlyMap<string, infer Value> ? Value : never };

export type Kind = keyof typeof EMPTY_STATE;
export type Entity<K extends Kind = Kind> = Entities[K];

export const KIND_NAMES = Object.keys(EMPTY_STATE) as Kind[];

/** All that is wanted, by kind and key. Never modified: a change makes a new one that shares the rest. */
export type State = { readonly [K in Kind]: ReadonlyMap<string, Entity<K>> };

/** Computes the next state, or throws a `Refusal`. */
export type Plan = (state: State) => State;

export function countEntities(state: State): number {
  return KIND_NAMES.reduce((sum, kind) => sum + state[kind].size, 0);
}

export interface StateEntry {
  kind: Kind;
  key: string;
  /** Absent when the entry is to be removed. */
  value: Entity | undefined;
}

export function withEntries(state: State, entries: Iterable<StateEntry>): State {
  const changed: Partial<Record<Kind, Map<string, Entity>>> = {};
  for (const { kind, key, value } of entries) {
    changed[kind] ??= new Map<string, Entity>(state[kind]);
    if (value) changed[kind].set(key, value);
    else changed[kind].delete(key);
  }
  return { ...state, ...changed } as State;
}

export function put<K extends Kind>(state: State, kind: K, key: string, value: Entity<K>): State {
  return withEntries(state, [{ kind, key, value }]);
}

export function drop(state: State, kind: Kind, key: string): State {
  return withEntries(state, [{ kind, key, value: undefined }]);
}

/** The entity, or a refusal that offers the nearest name. */
export function find<K extends Kind>(state: State, kind: K, key: string, advice?: string): Entity<K> {
  const entities: ReadonlyMap<string, Entity<K>> = state[kind];
  return entities.get(key) ?? notFound(kind, key, entities.keys(), advice);
}
