import type { Clock } from '../clock.ts';
import type { State } from '../model/state.ts';
import type { InterruptedChange } from '../nodes/journal.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Journal } from './journal.ts';
import type { NodeQueues } from './node-queues.ts';

/** The answer of a node to a state that is not stored yet. */
export interface LoadAnswer {
  /** Why it does not run that state. */
  delayed?: string;
}

/** Has one node try a state before it is stored, so that what Caddy refuses reaches neither the database nor another node. */
export class FirstLoad {
  /** The node that is being tried, or was tried last. */
  node: CaddyNode | undefined;
  /** Those that took too long have none. */
  readonly answers = new Map<CaddyNode, LoadAnswer>();
  /** Those that were sent it. */
  readonly touched: CaddyNode[] = [];
  #decided = false;
  #release = (): void => undefined;
  readonly #released = new Promise<void>((resolve) => {
    this.#release = resolve;
  });

  constructor(
    private readonly queues: NodeQueues,
    private readonly journal: Journal,
    private readonly clock: Clock,
  ) {}

  /**
   * Tries the candidates in turn until one runs `next`, and throws `CaddyRefused` if that one will not. `begin` is called
   * just before each is touched.
   */
  async run(
    candidates: readonly CaddyNode[],
    current: State,
    next: State,
    begin: (node: CaddyNode) => void,
  ): Promise<void> {
    const startedAt = this.clock.now();
    for (const node of candidates) {
      if (this.node && this.clock.now() - startedAt >= 1.5 * this.queues.usualWait()) return;
      this.node = node;
      const answer = await this.queues.waitFor(
        node,
        this.#inQueue(node, async () => {
          begin(node);
          this.touched.push(node);
          return { delayed: await node.deliver(current, next) };
        }),
      );
      if (!answer) continue;
      this.answers.set(node, answer);
      if (answer.delayed === undefined) return;
    }
  }

  /** Records that this node is about to get the changes. Only one has such a note, so a crash is reported once. */
  note(node: CaddyNode, changes: readonly InterruptedChange[]): void {
    this.endNote();
    this.journal.on(node.name).beginLoad(changes);
  }

  endNote(): void {
    for (const { name } of this.touched) this.journal.on(name).endLoad();
  }

  /** The state is stored now, or never will be. Until then a reconcile would take it back, so the queues are held. */
  release(): void {
    this.#decided = true;
    this.#release();
  }

  #inQueue(node: CaddyNode, load: () => Promise<LoadAnswer>): Promise<LoadAnswer> {
    return new Promise((resolve, reject) => {
      void this.queues.of(node).run(async () => {
        // Its turn came too late.
        if (this.#decided || this.node !== node) return;
        await load().then(resolve, reject);
        await this.#released;
      });
    });
  }
}
