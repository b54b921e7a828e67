import type { Origin } from '../chat/request.ts';
import type { Edit } from '../model/edits.ts';
import type { State } from '../model/state.ts';
import type { NodeJournal } from '../nodes/journal.ts';

export interface Change extends Pick<Origin, 'by' | 'command' | 'role' | 'undoes' | 'restore'> {
  id: number;
  at: number;
  edits: readonly Edit[];
  /** Every node that it concerns has accepted it. */
  live: boolean;
}

/** The stored state, and the changes that led to it. */
export interface Journal {
  state(): State;
  on(node: string): NodeJournal;
  /** Applies the edits to the stored state, with no record. */
  store(edits: readonly Edit[]): void;
  /** Applies the edits to the stored state and records them, together. */
  commit(change: Omit<Change, 'id' | 'live'>, waitingOn: readonly string[]): Change;
  get(id: number): Change | undefined;
  /** Newest first. */
  recent(limit: number): Change[];
  /** Oldest first. */
  after(id: number): Change[];
}
