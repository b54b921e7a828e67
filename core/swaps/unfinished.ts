import type { Chat } from '../alerts/subscriptions.ts';
import type { KeyValueStore } from '../storage.ts';
import type { SwappedTargets } from './messages.ts';

/** A swap that is stored, and whose drain or watch has not ended. This is a stored format. */
export interface UnfinishedSwap extends SwappedTargets {
  /** The number of the change before its own, which is not known until it is stored. */
  after: number;
  at: number;
  /** Where it was asked for. */
  chat: Chat;
  /** Absent once the drain has ended. */
  drainUntil?: number;
  watching: boolean;
}

const KEY = 'unfinished swaps';

/** What a restart has to take up again. */
export class UnfinishedSwaps {
  constructor(private readonly kv: KeyValueStore) {}

  all(): UnfinishedSwap[] {
    return JSON.parse(this.kv.get(KEY) ?? '[]') as UnfinishedSwap[];
  }

  add(swap: UnfinishedSwap): void {
    this.#store([...this.all(), swap]);
  }

  drainEnded(swap: UnfinishedSwap): void {
    this.#update(swap, { drainUntil: undefined });
  }

  watchEnded(swap: UnfinishedSwap): void {
    this.#update(swap, { watching: false });
  }

  #update({ after }: UnfinishedSwap, fields: Partial<UnfinishedSwap>): void {
    this.#store(this.all().map((swap) => (swap.after === after ? { ...swap, ...fields } : swap)));
  }

  #store(swaps: UnfinishedSwap[]): void {
    const left = swaps.filter(({ drainUntil, watching }) => watching || drainUntil !== undefined);
    if (left.length > 0) this.kv.set(KEY, JSON.stringify(left));
    else this.kv.delete(KEY);
  }
}
