import type { Role } from '../access/roles.ts';
import type { Edit } from './edits.ts';
import type { State } from './state.ts';

/** Who asked for a change, and on what authority. */
export interface Origin {
  by: string;
  /** The command as text, with secrets masked. */
  command: string;
  /** The role that it needed, which undoing it needs too. */
  role: Role;
  /** The role of whoever runs it, which may be more. */
  held?: Role;
  /** The change that it takes back. */
  undoes?: number;
  /** It is a restore, or takes one back. */
  restore?: boolean;
  /** What an approver was shown. The change goes ahead only if its edits are among these. */
  approved?: readonly string[];
}

export interface Change extends Omit<Origin, 'approved' | 'held'> {
  id: number;
  at: number;
  edits: readonly Edit[];
  /** Caddy has accepted it. */
  live: boolean;
}

/** The stored state, and the changes that led to it. */
export interface Journal {
  state(): State;
  /** Applies the edits to the stored state and records them, together. */
  commit(change: Omit<Change, 'id'>): Change;
  get(id: number): Change | undefined;
  /** Newest first. */
  recent(limit: number): Change[];
  /** Oldest first. */
  after(id: number): Change[];
  /** The changes that are not live yet, oldest first. */
  waiting(): Change[];
  /** That change, or with no id all of them. */
  markLive(id?: number): void;
}
