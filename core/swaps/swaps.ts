import type { ChangeResult, Changes } from '../changes/changes.ts';
import type { Journal } from '../changes/journal.ts';
import type { Origin } from '../chat/request.ts';
import type { Clock } from '../clock.ts';
import { Refusal } from '../errors.ts';
import { find } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import type { Nodes } from '../nodes/nodes.ts';
import type { Reply } from '../reply.ts';
import { findTarget, replaceTarget, setTarget } from '../routing/groups.ts';
import { formatDuration } from '../text/format.ts';
import { AutoRollback } from './auto-rollback.ts';
import { Drains } from './drains.ts';
import { Poller } from './poller.ts';
import { TargetChecks } from './target-checks.ts';

/** Who asked for a swap or a drain. */
export interface SwapCaller {
  origin: Origin;
  progress(step: string): void;
}

export interface DrainResult extends ChangeResult {
  /** Why it cannot be stopped yet, if so. */
  busy?: string;
}

export interface SwapResult extends DrainResult {
  /** What to say instead, if the new target failed while the old one was draining. */
  rollback?: Reply;
}

/** Moves traffic off a target. Each move is one change, so a restart finds it made or not. */
export class Swaps {
  readonly #poller: Poller;
  readonly #checks: TargetChecks;
  readonly #drains: Drains;
  readonly #rollback: AutoRollback;

  constructor(
    private readonly changes: Changes,
    journal: Journal,
    private readonly nodes: Nodes,
    clock: Clock,
  ) {
    this.#poller = new Poller(clock);
    this.#checks = new TargetChecks(changes, nodes, this.#poller, clock);
    this.#drains = new Drains(changes, nodes, this.#poller, clock);
    this.#rollback = new AutoRollback(changes, journal, this.#checks);
  }

  /** Resolves once the old target is drained. Should the new one fail after that, `onRollback` is called. */
  async swap(
    group: string,
    from: string,
    to: string,
    limits: { wait: number; drain: number },
    { origin, progress }: SwapCaller,
    onRollback: (reply: Reply) => void,
  ): Promise<SwapResult> {
    const { address: old } = findTarget(this.changes.state, group, from);
    const plan = replaceTarget(group, old, to);
    await this.changes.preview(plan, origin);
    if (!find(this.changes.state, 'group', group).probe) {
      throw new Refusal(
        'conflict',
        `Probing is off for ${group}, so the new target cannot be checked. Add it, then drain the old one.`,
        [{ label: 'Add it', command: 'target add', args: { group, address: to } }],
      );
    }

    progress(`Waiting for ${to} to be healthy`);
    const problem = await this.#checks.untilHealthy(group, to, limits.wait);
    if (problem)
      throw new Refusal(
        'conflict',
        `${to} was not healthy within ${formatDuration(limits.wait)}: ${problem}. ${old} keeps the traffic.`,
      );

    progress(`Moving traffic to ${to}`);
    const counting = this.nodes
      .having(this.changes.state, group)
      .map((node) => node.keepCounting(endpointOf(old).dial));
    try {
      const result = await this.changes.apply(plan, origin);
      const watch = result.change && this.#rollback.watch({ group, old, current: to, change: result.change });
      const drained = await this.#drained(result, group, old, limits.drain, progress);
      // The watch comes first only if it has already ended.
      const rollback = await Promise.race([watch, undefined]);
      if (!rollback) void watch?.then((reply) => reply && onRollback(reply));
      return { ...drained, rollback };
    } finally {
      for (const stop of counting) stop();
    }
  }

  async drain(group: string, address: string, limit: number, { origin, progress }: SwapCaller): Promise<DrainResult> {
    const target = findTarget(this.changes.state, group, address);
    const result = await this.changes.apply(setTarget(group, address, { enabled: false }), origin);
    return this.#drained(result, group, target.address, limit, progress);
  }

  stop(): void {
    this.#poller.stop();
  }

  async #drained(
    result: ChangeResult,
    group: string,
    address: string,
    limit: number,
    progress: SwapCaller['progress'],
  ): Promise<DrainResult> {
    if (result.delayed) return { ...result, busy: 'Caddy may still be sending it traffic.' };
    return { ...result, busy: await this.#drains.untilIdle(group, address, limit, progress) };
  }
}
