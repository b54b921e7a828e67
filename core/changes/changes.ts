import pLimit from 'p-limit';
import type { Origin } from '../chat/request.ts';
import type { Clock } from '../clock.ts';
import { messageOf, Refusal } from '../errors.ts';
import { type Edit, fingerprint } from '../model/edits.ts';
import type { Plan, State } from '../model/state.ts';
import { CaddyRefused } from '../nodes/caddy-api.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { caddyOn } from '../nodes/wording.ts';
import { yieldIfMany } from '../slices.ts';
import { StorageUnwritable, type Transaction } from '../storage.ts';
import { checkPlan } from './check-plan.ts';
import { FirstLoad } from './first-load.ts';
import type { Guard } from './guards.ts';
import type { Change, Journal } from './journal.ts';
import { NodeQueues } from './node-queues.ts';
import { type Concerned, candidatesFor, nodesConcerned, type Reach, reachOf, waitingOn } from './reach.ts';
import { authorised, reviewed } from './review.ts';

export interface ChangeResult extends Reach {
  /** Absent when everything was already as asked. */
  change?: Change;
  state: State;
  /** What will not work as its author may expect. */
  warning?: string;
}

type Warn = (state: State, edits: readonly Edit[]) => Promise<string | undefined>;

/** A read-only view, for those who follow the state but never change it. */
export type StateSource = Pick<Changes, 'state' | 'onChange'>;

interface QueuedChange {
  plan: Plan;
  origin: Origin;
  alongside?(): void;
  resolve(applied: ChangeResult): void;
  reject(error: unknown): void;
}

interface PlannedChange extends QueuedChange {
  edits: Edit[];
  concerned: Concerned;
}

/** The one path for every change: validate, compute the next state, load it into one node, commit, load the rest. */
export class Changes {
  #state: State;
  readonly #queue: QueuedChange[] = [];
  readonly #oneAtATime = pLimit(1);
  readonly #listeners: ((state: State) => void)[] = [];
  readonly #nodeQueues: NodeQueues;
  #warn: Warn | undefined;

  constructor(
    private readonly journal: Journal,
    private readonly transaction: Transaction,
    private readonly nodes: Nodes,
    private readonly guards: readonly Guard[],
    private readonly clock: Clock,
  ) {
    this.#state = journal.state();
    this.#nodeQueues = new NodeQueues(nodes, () => this.#state, clock);
  }

  get state(): State {
    return this.#state;
  }

  onChange(listener: (state: State) => void): void {
    this.#listeners.push(listener);
  }

  /** Sets what finds a result's warning, for what the state alone does not show. */
  warnWith(warn: Warn): void {
    this.#warn = warn;
  }

  /** What a plan would do now. Refuses as `apply` would, short of loading it into Caddy. */
  async preview(plan: Plan, origin?: Origin): Promise<Edit[]> {
    const { edits } = await checkPlan(plan, this.#state, this.guards);
    if (origin) authorised(origin, this.#state, edits, this.journal);
    await yieldIfMany(edits.length);
    return edits;
  }

  /** `alongside` runs in the transaction that commits the change. */
  async apply(plan: Plan, origin: Origin, alongside?: () => void): Promise<ChangeResult> {
    const result = await new Promise<ChangeResult>((resolve, reject) => {
      this.#queue.push({ plan, origin, alongside, resolve, reject });
      // Whatever queues up behind a running load is taken together, because each load resets connections.
      void this.#oneAtATime(() => this.#write(this.#queue.splice(0)));
    });
    await yieldIfMany(result.change?.edits.length ?? 0);
    const warning = result.change && (await this.#warn?.(result.state, result.change.edits));
    return warning ? { ...result, warning } : result;
  }

  /** Makes these nodes match the state, or all. One that is slow is not waited for, and goes on by itself. */
  reconcile(nodes = this.nodes.all()): Promise<void> {
    return this.#nodeQueues.onEach(nodes, (queue) => queue.reconcile());
  }

  /** Replaces a node's foreign config, if that still has this fingerprint. */
  adopt(node: CaddyNode, fingerprint: string): Promise<void> {
    return this.#nodeQueues.of(node).adopt(fingerprint);
  }

  /** Resolves once everything queued so far is finished, except on a node that is slow. */
  async settled(): Promise<void> {
    await this.#oneAtATime(() => undefined);
    await this.#nodeQueues.onEach(this.nodes.all(), (queue) => queue.run(() => undefined));
  }

  async #write(batch: QueuedChange[]): Promise<void> {
    const { planned, next } = await this.#plan(batch);
    if (planned.length === 0) return;
    const concerned = planned.map((one) => one.concerned).filter(({ size }) => size > 0);
    const candidates = candidatesFor(concerned, this.nodes, this.#nodeQueues);
    // No one node could try them all.
    if (candidates.length === 0 && concerned.length > 1) return this.#writeSingly(planned);
    // What follows an edit of a node was not checked against that node.
    if (planned.slice(0, -1).some(({ edits }) => edits.some(({ kind }) => kind === 'node')))
      return this.#writeSingly(planned);
    const first = new FirstLoad(this.#nodeQueues, this.journal, this.clock);
    const edited = planned.reduce((sum, { edits }) => sum + edits.length, 0);
    let stored: (Change | undefined)[];
    try {
      const notes = planned.map(({ origin: { by, command } }) => ({ by, command }));
      // This write also finds a full disk before Caddy is touched.
      await first.run(candidates, this.#state, next, (node) => this.#store(planned, () => first.note(node, notes)));
      await yieldIfMany(edited);
      stored = this.#commit(planned, first);
    } catch (error) {
      return this.#fail(planned, first, error);
    }
    this.#state = next;
    first.release();
    await yieldIfMany(edited);
    // Only the replies wait for the other nodes. The next write does not.
    void this.#loadTheRest(planned, stored, first);
    for (const listener of this.#listeners) listener(next);
  }

  async #writeSingly(planned: PlannedChange[]): Promise<void> {
    for (const one of planned) await this.#write([one]);
  }

  async #fail(planned: PlannedChange[], first: FirstLoad, error: unknown): Promise<void> {
    const refused = error instanceof CaddyRefused;
    if (refused) first.endNote();
    first.release();
    // A node may run what was not stored. If this fails too, the timer tries again.
    const touched = first.touched.filter((node) => !refused || node !== first.node);
    await this.reconcile(touched).catch(() => undefined);
    // One change must not fail the others, so each gets a load of its own.
    if ((refused || error instanceof StorageUnwritable) && planned.length > 1) return this.#writeSingly(planned);
    const caddy = caddyOn(this.nodes, first.node?.name ?? '');
    const message = `${caddy} refused it and keeps serving as before. Its reason: ${messageOf(error)}`;
    for (const one of planned) one.reject(refused ? new Refusal('conflict', message) : error);
  }

  #store<Result>(planned: PlannedChange[], work: () => Result): Result {
    return this.transaction(work, { durable: planned.some(({ origin }) => !origin.urgent) });
  }

  async #plan(batch: QueuedChange[]): Promise<{ planned: PlannedChange[]; next: State }> {
    const planned: PlannedChange[] = [];
    let next = this.#state;
    for (const queued of batch) {
      try {
        const checked = await checkPlan(queued.plan, next, this.guards);
        if (queued.origin.approved?.includes(fingerprint(checked.edits)) === false) {
          throw new Refusal(
            'conflict',
            'Something else changed after this was approved. Ask again for a fresh preview.',
          );
        }
        await yieldIfMany(checked.edits.length);
        const origin = reviewed(queued.origin, next, checked.edits, this.journal);
        const concerned = nodesConcerned(next, checked.next, checked.edits, this.nodes);
        await this.journal.prepare(checked.edits);
        planned.push({ ...queued, origin, edits: checked.edits, concerned });
        if (checked.edits.length > 0) next = checked.next;
      } catch (error) {
        queued.reject(error);
      }
    }
    return { planned, next };
  }

  #commit(planned: PlannedChange[], first: FirstLoad): (Change | undefined)[] {
    return this.#store(planned, () => {
      first.endNote();
      return planned.map(({ origin: { approved, held, urgent, unlisted, ...origin }, edits, concerned, alongside }) => {
        alongside?.();
        if (unlisted) this.journal.store(edits);
        if (unlisted || edits.length === 0) return undefined;
        return this.journal.commit({ ...origin, edits, at: this.clock.now() }, waitingOn(concerned, first));
      });
    });
  }

  async #loadTheRest(planned: PlannedChange[], stored: (Change | undefined)[], first: FirstLoad): Promise<void> {
    const state = this.#state;
    try {
      this.nodes.follow(state);
      const rest = this.nodes
        .all()
        .filter((node) => !first.answers.has(node) && planned.some(({ concerned }) => concerned.has(node.name)));
      await this.#nodeQueues.onEach(rest, (queue) => queue.catchUp());
    } finally {
      // Whatever went wrong, the changes are stored, and wait where they are not live.
      for (const [index, { concerned, resolve }] of planned.entries())
        resolve({ change: stored[index], state, ...reachOf(stored[index], concerned, first, this.nodes) });
    }
  }
}
