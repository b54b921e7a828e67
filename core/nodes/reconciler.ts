import type { Clock } from '../clock.ts';
import { diff, type Edit, overlap } from '../model/edits.ts';
import { problemsOf } from '../model/kinds.ts';
import { revertOn } from '../model/placement.ts';
import type { State } from '../model/state.ts';
import { type CaddyApi, CaddyRefused, CaddyUnreachable, type RenderInput, type RunningConfig } from './caddy-api.ts';
import type { InterruptedChange, NodeJournal, WaitingChange } from './journal.ts';
import type { Loader } from './loader.ts';
import type { NodeNotifier } from './notifier.ts';
import { HostKeyChanged } from './remote.ts';

export type NodeCondition = 'starting' | 'live' | 'unreachable' | 'foreign' | 'refused';

export interface NodeStatus {
  condition: NodeCondition;
  /** What is wrong, when something is. */
  reason?: string;
  since: number;
  /** Counted from the bot's start. */
  reconciles: number;
  loads: number;
  /** How long the last load took. */
  loadTime?: number;
  /** The fingerprint of the host key that its machine shows in place of the pinned one. */
  otherHostKey?: string;
}

/** What a node is to run. */
export interface Wanted {
  /** With the whole state, of which the node is sent only its own part. */
  input: RenderInput;
  /** The changes in that state which the node has not accepted yet. More may be stored while it loads. */
  waiting: readonly number[];
}

const FOREIGN = 'Caddy serves sites that Gatehouse did not write, and is left alone until an admin adopts it';

/** Makes Caddy run what is wanted. Its caller lets only one call run at a time. */
export class Reconciler {
  readonly #status: Omit<NodeStatus, 'loads' | 'loadTime'>;
  #stopped = false;

  constructor(
    private readonly name: string,
    private readonly api: Pick<CaddyApi, 'inspect'>,
    readonly journal: NodeJournal,
    private readonly notifier: NodeNotifier,
    readonly loader: Loader,
    private readonly clock: Clock,
  ) {
    this.#status = { condition: 'starting', since: clock.now(), reconciles: 0 };
  }

  get status(): Readonly<NodeStatus> {
    return { ...this.#status, loads: this.loader.loads, loadTime: this.loader.loadTime };
  }

  /** The connection is being closed, which is no outage. */
  stop(): void {
    this.#stopped = true;
  }

  forget(): void {
    this.notifier.removed();
  }

  async reconcile(wanted: Wanted, adopt?: string): Promise<void> {
    const { input } = wanted;
    this.#status.reconciles++;
    await this.#withCaddy({ adopt }, async (running) => {
      try {
        const interrupted = running.owner === 'foreign' ? [] : this.journal.interrupted();
        if (interrupted.length > 0) await this.#serveAfterInterruption(running, input, interrupted);
        else await this.#serve(running, input);
        this.#nowLive(wanted);
      } catch (error) {
        if (!(error instanceof CaddyRefused)) throw error;
        // An adoption is all or nothing: the old sites must not be traded for part of the new.
        if (running.owner === 'foreign')
          this.#set('foreign', `Caddy keeps its own config, because it refused Gatehouse's: ${error.message}`);
        else await this.#holdBack(wanted, error);
      }
    });
  }

  /** Loads a state that is not stored yet. Resolves to why that must wait, if so, or throws `CaddyRefused`. */
  deliver(current: State, wanted: Wanted): Promise<string | undefined> {
    const next = wanted.input;
    return this.#withCaddy({ upcoming: next }, async (running) => {
      try {
        await this.#serve(running, next);
        this.#nowLive(wanted);
        return undefined;
      } catch (error) {
        const waiting = editsOf(this.#stillWaiting(wanted));
        if (!(error instanceof CaddyRefused) || waiting.length === 0) throw error;
        // An earlier change may be the one at fault, and it must not block this one.
        const alone = this.#heldBack(next, waiting);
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
    { adopt, upcoming }: { adopt?: string; upcoming?: RenderInput },
    work: (running: RunningConfig) => Promise<Result>,
  ): Promise<Result | string> {
    try {
      const running = await this.api.inspect(upcoming && this.loader.ownPart(upcoming));
      if (running.owner !== 'foreign' || (adopt !== undefined && running.fingerprint === adopt))
        return await work(running);
      this.#set('foreign', FOREIGN);
      this.notifier.foreign(running.sites());
      return FOREIGN;
    } catch (error) {
      if (!(error instanceof CaddyUnreachable)) throw error;
      this.#set('unreachable', error.message, error instanceof HostKeyChanged ? error.offered.fingerprint : undefined);
      if (!this.#stopped) this.notifier.unreachable(error, this.#status.since);
      return `Caddy is unreachable (${error.message})`;
    }
  }

  async #serve(running: RunningConfig, input: RenderInput): Promise<void> {
    const restarted = this.loader.served !== undefined;
    const unexpected = await this.loader.load(running, input);
    if (!unexpected) return;
    if (running.owner !== 'nobody') this.notifier.replaced(unexpected.copy, running.owner === 'foreign');
    else if (restarted) this.notifier.restartedEmpty();
  }

  async #serveAfterInterruption(
    running: RunningConfig,
    input: RenderInput,
    interrupted: readonly InterruptedChange[],
  ): Promise<void> {
    await this.loader.load(running, input);
    this.notifier.interrupted(interrupted);
    this.journal.endLoad();
  }

  /** Caddy refuses something that was stored in its absence. It gets the rest, one change at a time. */
  async #holdBack(wanted: Wanted, refusal: CaddyRefused): Promise<void> {
    const { input } = wanted;
    const waiting = this.#stillWaiting(wanted);
    this.#set('refused', refusal.message);
    const held: Edit[] = [];
    if (waiting.length > 0 && (await this.#accepts(this.#heldBack(input, editsOf(waiting))))) {
      for (const [index, { id, edits }] of waiting.entries()) {
        const others = [...held, ...editsOf(waiting.slice(index + 1))];
        // With nothing else left out, it is the very state that was just refused.
        const worthTrying = others.length > 0 && !overlap(held, edits);
        if (worthTrying && (await this.#accepts(this.#heldBack(input, others)))) this.journal.markLive([id]);
        else held.push(...edits);
      }
    }
    this.notifier.refused(refusal.message, this.#stillWaiting(wanted));
  }

  async #accepts(input: RenderInput): Promise<boolean> {
    if (problemsOf(input.state).length > 0) return false;
    try {
      await this.#serve(await this.api.inspect(), input);
      return true;
    } catch (error) {
      if (error instanceof CaddyRefused) return false;
      throw error;
    }
  }

  #heldBack(input: RenderInput, edits: readonly Edit[]): RenderInput {
    return { ...input, state: revertOn(input.state, edits, this.name) };
  }

  #stillWaiting({ waiting }: Wanted): WaitingChange[] {
    return this.journal.changes(this.journal.waiting().filter((id) => waiting.includes(id)));
  }

  #nowLive({ waiting }: Wanted): void {
    if (waiting.length > 0) this.journal.markLive(waiting);
    if (this.#status.condition === 'live') return;
    this.#set('live');
    this.notifier.live();
  }

  #set(condition: NodeCondition, reason?: string, otherHostKey?: string): void {
    if (condition !== this.#status.condition) this.#status.since = this.clock.now();
    Object.assign(this.#status, { condition, reason, otherHostKey });
  }
}

function editsOf(changes: readonly WaitingChange[]): Edit[] {
  return changes.flatMap((change) => change.edits);
}
