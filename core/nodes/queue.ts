import pLimit from 'p-limit';
import type { Clock } from '../clock.ts';
import type { State } from '../model/state.ts';
import type { CaddyNode } from './node.ts';

/** The work for one node, one piece at a time. Each node has its own, so that none waits for another. */
export class NodeQueue {
  readonly #oneAtATime = pLimit(1);
  #startedAt: number | undefined;
  /** A reconcile that has not begun. It reads the state when it does, so all who ask meanwhile can share it. */
  #nextReconcile: Promise<void> | undefined;
  #missedChange = false;

  constructor(
    private readonly node: Pick<CaddyNode, 'reconcile' | 'catchUp'>,
    private readonly storedState: () => State,
    private readonly clock: Clock,
  ) {}

  /** How long the present piece of work has taken so far. */
  get busyFor(): number {
    return this.#startedAt === undefined ? 0 : this.clock.now() - this.#startedAt;
  }

  run<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    return this.#oneAtATime(async () => {
      this.#startedAt = this.clock.now();
      try {
        return await work();
      } finally {
        this.#startedAt = undefined;
      }
    });
  }

  reconcile(): Promise<void> {
    this.#nextReconcile ??= this.run(() => {
      const missedChange = this.#missedChange;
      this.#nextReconcile = undefined;
      this.#missedChange = false;
      return missedChange ? this.node.catchUp(this.storedState()) : this.node.reconcile(this.storedState());
    });
    return this.#nextReconcile;
  }

  /** A reconcile for a change that was stored before this node got it. */
  catchUp(): Promise<void> {
    this.#missedChange = true;
    return this.reconcile();
  }

  /** Replaces the foreign config that has this fingerprint. */
  adopt(fingerprint: string): Promise<void> {
    return this.run(() => this.node.reconcile(this.storedState(), fingerprint));
  }
}
