import type { Clock } from '../clock.ts';
import { diff, type Edit, overlap, revert } from '../model/edits.ts';
import { problemsOf } from '../model/kinds.ts';
import type { State } from '../model/state.ts';
import type { KeyValueStore } from '../storage.ts';
import { type CaddyApi, CaddyRefused, CaddyUnreachable, type RenderInput, type RunningConfig } from './caddy-api.ts';
import { type CarriedOver, readCarriedOver, storeCarriedOver } from './carried-over.ts';
import type { InterruptedChange, NodeNotifier, WaitingChange } from './notifier.ts';

export type NodeCondition = 'starting' | 'live' | 'unreachable' | 'foreign' | 'refused';

export interface NodeStatus {
  condition: NodeCondition;
  /** What is wrong, when something is. */
  reason?: string;
  since: number;
  /** Counted from the bot's start. */
  reconciles: number;
  loads: number;
}

/** The stored changes that Caddy has not accepted yet. */
export interface WaitingChanges {
  /** Oldest first. */
  waiting(): WaitingChange[];
  /** That change, or with no id all of them. */
  markLive(id?: number): void;
  /** The changes whose load began and was never committed. */
  interrupted(): InterruptedChange[];
  endLoad(): void;
}

/** A key in the database, so its wording stays. It holds the `configHash` of the last load, or two during one. */
const LAST_LOAD = 'receipt of the last load';
const CARRIED_OVER = 'carried over from the last load';
const FOREIGN = 'Caddy serves sites that Gatehouse did not write, and is left alone until an admin adopts it';

/** Makes Caddy run what is wanted. Its caller lets only one call run at a time. */
export class Reconciler {
  readonly #status: NodeStatus;
  /** What this process last saw Caddy run. Anything else there is drift. */
  #served: RenderInput | undefined;

  constructor(
    private readonly api: Pick<CaddyApi, 'inspect'>,
    private readonly journal: WaitingChanges,
    private readonly notifier: NodeNotifier,
    private readonly kv: KeyValueStore,
    private readonly clock: Clock,
  ) {
    this.#status = { condition: 'starting', since: clock.now(), reconciles: 0, loads: 0 };
  }

  get status(): Readonly<NodeStatus> {
    return this.#status;
  }

  carriedOver(): CarriedOver {
    return readCarriedOver(this.kv, CARRIED_OVER);
  }

  get served(): RenderInput | undefined {
    return this.#served;
  }

  async reconcile(input: RenderInput, adopt?: string): Promise<void> {
    this.#status.reconciles++;
    await this.#withCaddy(adopt, async (running) => {
      try {
        const interrupted = running.owner === 'foreign' ? [] : this.journal.interrupted();
        if (interrupted.length > 0) await this.#serveAfterInterruption(running, input, interrupted);
        else await this.#serve(running, input);
        this.#nowLive();
      } catch (error) {
        if (!(error instanceof CaddyRefused)) throw error;
        // An adoption is all or nothing: the old sites must not be traded for part of the new.
        if (running.owner === 'foreign')
          this.#set('foreign', `Caddy keeps its own config, because it refused Gatehouse's: ${error.message}`);
        else await this.#holdBack(input, error);
      }
    });
  }

  /** Loads a state that is not stored yet. Resolves to why that must wait, if so, or throws `CaddyRefused`. */
  deliver(current: State, next: RenderInput): Promise<string | undefined> {
    return this.#withCaddy(undefined, async (running) => {
      try {
        await this.#serve(running, next);
        this.#nowLive();
        return undefined;
      } catch (error) {
        const waiting = this.#waitingEdits();
        if (!(error instanceof CaddyRefused) || waiting.length === 0) throw error;
        // An earlier change may be the one at fault, and it must not block this one.
        const alone = withoutEdits(next, waiting);
        if (overlap(waiting, diff(current, next.state)) || problemsOf(alone.state).length > 0) {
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
    work: (running: RunningConfig) => Promise<Result>,
  ): Promise<Result | string> {
    try {
      const running = await this.api.inspect();
      if (running.owner !== 'foreign' || (adopt !== undefined && running.fingerprint === adopt))
        return await work(running);
      this.#set('foreign', FOREIGN);
      this.notifier.foreign(running.sites());
      return FOREIGN;
    } catch (error) {
      if (!(error instanceof CaddyUnreachable)) throw error;
      this.#set('unreachable', error.message);
      this.notifier.unreachable(error.message, this.#status.since);
      return `Caddy is unreachable (${error.message})`;
    }
  }

  async #serve(running: RunningConfig, input: RenderInput): Promise<void> {
    const restarted = this.#served !== undefined;
    const unexpected = await this.#load(running, input);
    if (!unexpected) return;
    if (running.owner !== 'nobody') this.notifier.replaced(unexpected.copy, running.owner === 'foreign');
    else if (restarted) this.notifier.restartedEmpty();
  }

  async #serveAfterInterruption(
    running: RunningConfig,
    input: RenderInput,
    interrupted: readonly InterruptedChange[],
  ): Promise<void> {
    await this.#load(running, input);
    this.notifier.interrupted(interrupted);
    this.journal.endLoad();
  }

  /** Loads the input unless Caddy runs it already. Resolves to something only if what Caddy ran was not expected. */
  async #load(running: RunningConfig, input: RenderInput): Promise<{ copy: string | undefined } | undefined> {
    let unexpected: { copy: string | undefined } | undefined;
    const hash = running.hashOf(input);
    if (running.configHash !== hash) {
      // After an upgrade or with other settings, the same state renders differently, and that is no drift.
      const expected =
        this.kv.get(LAST_LOAD)?.split(' ').includes(running.configHash) ||
        running.configHash === running.hashOf(this.#served ?? withoutEdits(input, this.#waitingEdits()));
      if (!expected) unexpected = { copy: await copyOf(running) };
      // The bot may not live to see whether Caddy took it, and only a change's load has a journal entry.
      this.kv.set(LAST_LOAD, expected ? `${running.configHash} ${hash}` : hash);
      await running.replaceWith(input);
      this.kv.set(LAST_LOAD, hash);
      storeCarriedOver(this.kv, CARRIED_OVER, input);
      this.#status.loads++;
    }
    this.#served = input;
    return unexpected;
  }

  /** Caddy refuses something that was stored in its absence. It gets the rest, one change at a time. */
  async #holdBack(input: RenderInput, refusal: CaddyRefused): Promise<void> {
    const waiting = this.journal.waiting();
    this.#set('refused', refusal.message);
    const held: Edit[] = [];
    if (waiting.length > 0 && (await this.#accepts(withoutEdits(input, this.#waitingEdits())))) {
      for (const [index, { id, edits }] of waiting.entries()) {
        const others = [...held, ...waiting.slice(index + 1).flatMap((change) => change.edits)];
        const candidate = withoutEdits(input, others);
        // With nothing else left out, it is the very state that was just refused.
        const worthTrying = others.length > 0 && !overlap(held, edits) && problemsOf(candidate.state).length === 0;
        if (worthTrying && (await this.#accepts(candidate))) this.journal.markLive(id);
        else held.push(...edits);
      }
    }
    this.notifier.refused(refusal.message, this.journal.waiting());
  }

  async #accepts(input: RenderInput): Promise<boolean> {
    try {
      await this.#serve(await this.api.inspect(), input);
      return true;
    } catch (error) {
      if (error instanceof CaddyRefused) return false;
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
    this.notifier.live();
  }

  #set(condition: NodeCondition, reason?: string): void {
    if (condition !== this.#status.condition) this.#status.since = this.clock.now();
    Object.assign(this.#status, { condition, reason });
  }
}

function withoutEdits(input: RenderInput, edits: readonly Edit[]): RenderInput {
  return { ...input, state: revert(input.state, edits) };
}

/** Drift is repaired even if a full disk takes no copy. Someone else's config is never replaced without one. */
async function copyOf(running: RunningConfig): Promise<string | undefined> {
  if (running.owner === 'nobody') return undefined;
  return running.owner === 'foreign' ? running.saveCopy() : running.saveCopy().catch(() => undefined);
}
