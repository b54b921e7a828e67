import type { Clock } from '../clock.ts';
import { diff, type Edit, overlap, revert } from '../state/edits.ts';
import type { Journal } from '../state/journal.ts';
import type { State } from '../state/state.ts';
import { problemsOf } from '../state/validate.ts';
import type { Memory } from '../storage.ts';
import { type Edge, EdgeRefused, EdgeUnreachable, type Running } from './edge.ts';
import type { EdgeNews } from './news.ts';

export type EdgeCondition = 'starting' | 'live' | 'unreachable' | 'foreign' | 'refused';

export interface EdgeStatus {
  condition: EdgeCondition;
  /** What is wrong, when something is. */
  reason?: string;
  since: number;
  /** Counted from the bot's start. */
  reconciles: number;
  loads: number;
}

const LAST_LOAD = 'receipt of the last load';
const FOREIGN = 'Caddy serves sites that Gatehouse did not write, and is left alone until an admin runs /edge adopt';

/** Makes Caddy run what is wanted. Its caller lets only one call run at a time. */
export class Reconciler {
  readonly #status: EdgeStatus;
  /** What this process last saw Caddy run. Anything else there is drift. */
  #served: State | undefined;

  constructor(
    private readonly edge: Edge,
    private readonly journal: Journal,
    private readonly news: EdgeNews,
    private readonly memory: Memory,
    private readonly clock: Clock,
  ) {
    this.#status = { condition: 'starting', since: clock.now(), reconciles: 0, loads: 0 };
  }

  get status(): Readonly<EdgeStatus> {
    return this.#status;
  }

  async reconcile(state: State, adopt?: string): Promise<void> {
    this.#status.reconciles++;
    await this.#withCaddy(adopt, async (running) => {
      try {
        await this.#serve(running, state);
        this.#nowLive();
      } catch (error) {
        if (!(error instanceof EdgeRefused)) throw error;
        // An adoption is all or nothing: the old sites must not be traded for part of the new.
        if (running.owner === 'foreign')
          this.#set('foreign', `Caddy keeps its own config, because it refused Gatehouse's: ${error.message}`);
        else await this.#holdBack(state, error);
      }
    });
  }

  /** Loads a state that is not stored yet. Resolves to why that must wait, if so, or throws `EdgeRefused`. */
  deliver(current: State, next: State): Promise<string | undefined> {
    return this.#withCaddy(undefined, async (running) => {
      try {
        await this.#serve(running, next);
        this.#nowLive();
        return undefined;
      } catch (error) {
        const waiting = this.#waitingEdits();
        if (!(error instanceof EdgeRefused) || waiting.length === 0) throw error;
        // An earlier change may be the one at fault, and it must not block this one.
        const alone = revert(next, waiting);
        if (overlap(waiting, diff(current, next)) || problemsOf(alone).length > 0) {
          return `it builds on a change that Caddy refuses (${error.message})`;
        }
        await this.#serve(running, alone);
        return undefined;
      }
    });
  }

  /** Runs the work if Caddy is there and ours to change. Otherwise resolves to the reason. */
  async #withCaddy<Result>(
    adopt: string | undefined,
    work: (running: Running) => Promise<Result>,
  ): Promise<Result | string> {
    try {
      const running = await this.edge.inspect();
      if (running.owner !== 'foreign' || (adopt !== undefined && running.fingerprint() === adopt))
        return await work(running);
      this.#set('foreign', FOREIGN);
      this.news.foreign(running.sites());
      return FOREIGN;
    } catch (error) {
      if (!(error instanceof EdgeUnreachable)) throw error;
      this.#set('unreachable', error.message);
      this.news.unreachable(error.message, this.#status.since);
      return `Caddy is unreachable (${error.message})`;
    }
  }

  async #serve(running: Running, state: State): Promise<void> {
    if (!running.matches(state)) {
      // After an upgrade or with other settings, the same state renders differently, and that is no drift.
      const expected =
        running.receipt === this.memory.get(LAST_LOAD) ||
        running.matches(this.#served ?? revert(state, this.#waitingEdits()));
      const copy = expected || running.owner === 'nobody' ? undefined : await running.keepCopy();
      this.memory.set(LAST_LOAD, await running.replaceWith(state));
      this.#status.loads++;
      if (copy) this.news.replaced(copy, running.owner === 'foreign');
      else if (!expected && this.#served) this.news.restartedEmpty();
    }
    this.#served = state;
  }

  /** Caddy refuses something that was stored in its absence. It gets the rest, one change at a time. */
  async #holdBack(state: State, refusal: EdgeRefused): Promise<void> {
    const waiting = this.journal.waiting();
    this.#set('refused', refusal.message);
    const held: Edit[] = [];
    if (waiting.length > 0 && (await this.#accepts(revert(state, this.#waitingEdits())))) {
      for (const [index, { id, edits }] of waiting.entries()) {
        const others = [...held, ...waiting.slice(index + 1).flatMap((change) => change.edits)];
        const candidate = revert(state, others);
        // With nothing else left out, it is the very state that was just refused.
        const worthTrying = others.length > 0 && !overlap(held, edits) && problemsOf(candidate).length === 0;
        if (worthTrying && (await this.#accepts(candidate))) this.journal.markLive(id);
        else held.push(...edits);
      }
    }
    this.news.refused(refusal.message, this.journal.waiting());
  }

  async #accepts(state: State): Promise<boolean> {
    try {
      await this.#serve(await this.edge.inspect(), state);
      return true;
    } catch (error) {
      if (error instanceof EdgeRefused) return false;
      throw error;
    }
  }

  #waitingEdits(): Edit[] {
    return this.journal.waiting().flatMap((change) => change.edits);
  }

  #nowLive(): void {
    if (this.#status.condition === 'live') return;
    this.journal.markLive();
    this.#set('live');
    this.news.live();
  }

  #set(condition: EdgeCondition, reason?: string): void {
    if (condition !== this.#status.condition) this.#status.since = this.clock.now();
    Object.assign(this.#status, { condition, reason });
  }
}
