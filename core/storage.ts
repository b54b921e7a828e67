import { Refusal } from './errors.ts';

/**
 * Runs synchronous work so that all of its writes are stored, or none. May be nested. While the file takes no writes
 * they are kept in memory, so that alerts and replies go on. A `durable` one throws `StorageUnwritable` instead.
 */
export type Transaction = <Result>(work: () => Result, options?: { durable: boolean }) => Result;

/** Why the database's file takes no writes. `reason` is in SQLite's words. Only `damaged` does not end by itself. */
export interface WriteProblem {
  kind: 'unwritable' | 'locked' | 'damaged';
  reason: string;
}

const ADVICE: Record<WriteProblem['kind'], string> = {
  unwritable: 'Free some space on its disk, then try again.',
  locked: 'Close the program that holds its write lock, then try again.',
  damaged: 'Its file is damaged. See /status.',
};

export class StorageUnwritable extends Refusal {
  static from({ kind, reason }: WriteProblem): StorageUnwritable {
    return new StorageUnwritable(reason, ADVICE[kind]);
  }

  constructor(cause: string, advice: string) {
    super('unavailable', `The database cannot be written (${cause}). ${advice}`);
  }
}

/** Small values that must survive a restart, such as whether an alert has been sent. Keys are a stored format. */
export interface KeyValueStore {
  get(key: string): string | undefined;
  set(key: string, value: string): void;
  delete(key: string): void;
}
