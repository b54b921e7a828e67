import type { Origin } from '../chat/request.ts';
import type { Edit } from '../model/edits.ts';
import type { Entity, Kind, State } from '../model/state.ts';
import type { NodeJournal } from '../nodes/journal.ts';

export interface Change extends Pick<Origin, 'by' | 'command' | 'role' | 'undoes' | 'restore'> {
  id: number;
  at: number;
  edits: readonly Edit[];
  /** Every node that it concerns has accepted it. */
  live: boolean;
}

/** What an entity was before each of some changes that edited it. */
export type EarlierVersions = <K extends Kind>(kind: K, key: string) => Entity<K>[];

/** The stored state, and the changes that led to it. */
export interface Journal {
  state(): State;
  on(node: string): NodeJournal;
  /** Optional. Does the part of `store` and `commit` that needs no transaction, while other work goes on. */
  prepare(edits: readonly Edit[]): Promise<void>;
  /** Applies the edits to the stored state, with no record. */
  store(edits: readonly Edit[]): void;
  /** Applies the edits to the stored state and records them, together. */
  commit(change: Omit<Change, 'id' | 'live'>, waitingOn: readonly string[]): Change;
  /** Reads its edits while other work goes on. */
  get(id: number): Promise<Change | undefined>;
  /** Newest first. As with `after`, a change's edits are read when they are first asked for. */
  recent(limit: number): Change[];
  /** Oldest first. */
  after(id: number): Change[];
  /** Among this many of the latest changes. */
  earlierVersions(limit: number): EarlierVersions;
}
