import type { Edit } from '../model/edits.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';

export interface InterruptedChange {
  by: string;
  command: string;
}

export interface WaitingChange extends InterruptedChange {
  id: number;
  edits: readonly Edit[];
}

/** How far one node has got with the stored changes. */
export interface NodeJournal {
  /** The numbers of those that it has not accepted yet, oldest first. */
  waiting(): number[];
  changes(ids: readonly number[]): WaitingChange[];
  markLive(ids: readonly number[]): void;
  /** The last change before the first that waits. */
  lastChange(): number | undefined;
  /** Notes the changes that it is about to get, so that a crash before their commit is not taken for drift. */
  beginLoad(changes: readonly InterruptedChange[]): void;
  endLoad(): void;
  /** The changes whose load began and was never committed. */
  interrupted(): InterruptedChange[];
}

/** A stored key of one node. The local one keeps those from when it was the only one. */
export function keyOn(node: string, key: string): string {
  return node === LOCAL_NODE ? key : `${key} on ${node}`;
}
