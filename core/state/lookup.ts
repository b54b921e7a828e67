import { Refusal } from '../errors.ts';
import { sentences } from '../text/format.ts';
import { didYouMean } from '../text/nearest.ts';
import type { Entity, Kind, State } from './state.ts';

/** The entity, or a refusal that offers the nearest name. */
export function find<K extends Kind>(state: State, kind: K, key: string, advice?: string): Entity<K> {
  const entities: ReadonlyMap<string, Entity<K>> = state[kind];
  return entities.get(key) ?? notFound(kind, key, entities.keys(), advice);
}

export function notFound(noun: string, name: string, known: Iterable<string>, advice?: string): never {
  throw new Refusal('not-found', `${sentences(`There is no ${noun} ${name}.`, didYouMean(name, known), advice)}`);
}
