import type { Chat } from '../alerts/subscriptions.ts';
import type { ChangeResult, Changes } from '../changes/changes.ts';
import type { Change, Journal } from '../changes/journal.ts';
import type { Origin } from '../chat/request.ts';
import { type Cancel, type Clock, MINUTE } from '../clock.ts';
import { Refusal } from '../errors.ts';
import { touches } from '../model/edits.ts';
import { find } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import type { Nodes } from '../nodes/nodes.ts';
import type { Reply } from '../reply.ts';
import { findTarget, replaceTarget, setTarget } from '../routing/groups.ts';
import type { KeyValueStore } from '../storage.ts';
import { formatDuration } from '../text/format.ts';
import { AutoRollback } from './auto-rollback.ts';
import { Drains } from './drains.ts';
import { describeReloads, type Reload, resumedDrainMessage, type SwappedTargets, swapButtons } from './messages.ts';
import { Poller } from './poller.ts';
import { watchReloads } from './reloads.ts';
import { TargetChecks } from './target-checks.ts';
import { type UnfinishedSwap, UnfinishedSwaps } from './unfinished.ts';

/** After a longer absence, a failure of the new target is no longer put down to the swap. */
const RESUME_WATCH_WITHIN = 10 * MINUTE;

const NOT_LIVE = 'Caddy may still be sending it traffic.';

/** Who asked for a swap or a drain. */
export interface SwapCaller {
  origin: Origin;
  chat: Chat;
  progress(step: string): void;
}

export interface DrainResult extends ChangeResult {
  /** Why it cannot be stopped yet, if so. */
  busy?: string;
}

export interface SwapResult extends DrainResult {
  reloads: Reload[];
  /** The same in words, if there were any. */
  reloadNote?: string;
  /** What to say instead, if the new target failed while the old one was draining. */
  rollback?: Reply;
}

/** Says what comes of a swap after its command has answered, or was cut off. */
export type Tell = (chat: Chat, reply: Reply) => void;

/** Moves traffic off a target. Each move is one change, so a restart finds it made or not. */
export class Swaps {
  readonly #poller: Poller;
  readonly #checks: TargetChecks;
  readonly #drains: Drains;
  readonly #rollback: AutoRollback;
  readonly #unfinished: UnfinishedSwaps;
  /** Read before any command can add a swap of this run. */
  readonly #cutOff: UnfinishedSwap[];

  constructor(
    private readonly changes: Changes,
    private readonly journal: Journal,
    private readonly nodes: Nodes,
    kv: KeyValueStore,
    private readonly tell: Tell,
    private readonly clock: Clock,
  ) {
    this.#poller = new Poller(clock);
    this.#checks = new TargetChecks(changes, nodes, this.#poller, clock);
    this.#drains = new Drains(changes, nodes, this.#poller, clock);
    this.#rollback = new AutoRollback(changes, journal, nodes, this.#checks);
    this.#unfinished = new UnfinishedSwaps(kv);
    this.#cutOff = this.#unfinished.all();
  }

  /** Resolves once the old target is drained. Should the new one fail after that, the chat is told. */
  async swap(
    group: string,
    from: string,
    to: string,
    limits: { wait: number; drain: number },
    { origin, chat, progress }: SwapCaller,
  ): Promise<SwapResult> {
    const { address: old } = findTarget(this.changes.state, group, from);
    const [targets, plan] = [{ group, old, current: to }, replaceTarget(group, old, to)];
    await this.changes.preview(plan, origin);
    await this.#refuseUnlessHealthy(targets, limits.wait, progress);

    progress(`Moving traffic to ${to}`);
    const nodes = this.nodes.having(this.changes.state, group);
    const reloadsSoFar = watchReloads(nodes, targets);
    const stopCounting = this.#keepCounting(group, old);
    const joining = nodes.map((node) => node.dialThroughFiles(group));
    const at = this.clock.now();
    const swap = { ...targets, after: 0, at, chat, drainUntil: at + limits.drain, watching: true };
    try {
      const result = await this.changes
        .apply(plan, origin, () => {
          swap.after = this.journal.recent(1)[0]?.id ?? 0;
          this.#unfinished.add(swap);
        })
        .finally(all(joining));
      const reloads = reloadsSoFar();
      const watch = this.#watch(swap, result.change);
      const busy = result.delayed ? NOT_LIVE : await this.#drains.untilIdle(group, old, limits.drain, progress);
      this.#unfinished.drainEnded(swap);
      // The watch comes first only if it has already ended.
      const rollback = await Promise.race([watch, undefined]);
      if (!rollback) void watch.then((reply) => reply && this.tell(chat, reply));
      return { ...result, busy, rollback, reloads, reloadNote: describeReloads(reloads, this.nodes) };
    } finally {
      stopCounting();
    }
  }

  async drain(group: string, address: string, limit: number, { origin, progress }: SwapCaller): Promise<DrainResult> {
    const target = findTarget(this.changes.state, group, address);
    const result = await this.changes.apply(setTarget(group, address, { enabled: false }), origin);
    if (result.delayed) return { ...result, busy: NOT_LIVE };
    const stopCounting = this.#keepCounting(group, target.address);
    const busy = await this.#drains.untilIdle(group, target.address, limit, progress).finally(stopCounting);
    return { ...result, busy };
  }

  /** Takes up the drains and watches that a stop or a kill cut off. Resolves when they have ended. */
  async resume(): Promise<void> {
    await Promise.all(
      this.#cutOff.flatMap((swap) => {
        const [next] = this.journal.after(swap.after);
        const change = next && touches(next.edits, 'group', swap.group) ? next : undefined;
        const recent = swap.watching && this.clock.now() - swap.at < RESUME_WATCH_WITHIN;
        return [
          this.#resumeDrain(swap, change),
          this.#watch(swap, recent ? change : undefined).then((reply) => reply && this.tell(swap.chat, reply)),
        ];
      }),
    );
  }

  stop(): void {
    this.#poller.stop();
  }

  async #refuseUnlessHealthy(
    { group, old, current }: SwappedTargets,
    wait: number,
    progress: SwapCaller['progress'],
  ): Promise<void> {
    if (!find(this.changes.state, 'group', group).probe) {
      throw new Refusal(
        'conflict',
        `Probing is off for ${group}, so the new target cannot be checked. Add it, then drain the old one.`,
        [{ label: 'Add it', command: 'target add', args: { group, address: current } }],
      );
    }
    progress(`Waiting for ${current} to be healthy`);
    const problem = await this.#checks.untilHealthy(group, current, wait);
    if (problem)
      throw new Refusal(
        'conflict',
        `${current} was not healthy within ${formatDuration(wait)}: ${problem}. ${old} keeps the traffic.`,
      );
  }

  async #watch(swap: UnfinishedSwap, change: Change | undefined): Promise<Reply | undefined> {
    const reply = change && (await this.#rollback.watch({ ...swap, change }));
    if (reply || !this.#poller.stopped) this.#unfinished.watchEnded(swap);
    return reply;
  }

  async #resumeDrain(swap: UnfinishedSwap, change: Change | undefined): Promise<void> {
    const { group, old, chat, at, drainUntil } = swap;
    if (drainUntil === undefined) return;
    if (!change) return this.#unfinished.drainEnded(swap);
    const stopCounting = this.#keepCounting(group, old);
    try {
      const busy = this.#drains.nodesOf(group).some((node) => node.waitingChanges().includes(change.id))
        ? NOT_LIVE
        : await this.#drains.untilIdle(group, old, drainUntil - at, () => undefined, at);
      this.tell(chat, { ...resumedDrainMessage(swap, busy), buttons: swapButtons(this.changes.state, swap) });
      this.#unfinished.drainEnded(swap);
    } catch (error) {
      if (!this.#poller.stopped) throw error;
    } finally {
      stopCounting();
    }
  }

  #keepCounting(group: string, address: string): Cancel {
    return all(this.#drains.nodesOf(group).map((node) => node.keepCounting(endpointOf(address).dial)));
  }
}

function all(cancels: readonly Cancel[]): Cancel {
  return () => {
    for (const cancel of cancels) cancel();
  };
}
