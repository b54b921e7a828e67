import type { Clock } from '../clock.ts';
import { Refusal } from '../errors.ts';
import { EdgeRefused } from '../reconcile/edge.ts';
import type { Reconciler } from '../reconcile/reconciler.ts';
import { liftedProtection } from '../security/authority.ts';
import { Serial } from '../serial.ts';
import type { Transaction } from '../storage.ts';
import { diff, type Edit, fingerprint, reachesCaddy } from './edits.ts';
import type { Change, Journal, Origin } from './journal.ts';
import { EMPTY_STATE, type Plan, SCHEMAS, type State } from './state.ts';
import { validate } from './validate.ts';

/** A rule that depends on the world outside the state. Throws a `Refusal`. */
export type Guard = (edits: readonly Edit[], next: State) => void | Promise<void>;

/** What a guard has against a state that is stored already, if anything. */
export async function objection(guard: Guard, state: State): Promise<string | undefined> {
  try {
    await guard(diff(EMPTY_STATE, state), state);
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}

export interface Applied {
  /** Absent when everything was already as asked. */
  change?: Change;
  state: State;
  /** Why Caddy does not run it yet. */
  delayed?: string;
}

/** A read-only view, for those who follow the state but never change it. */
export type StateSource = Pick<Changes, 'state' | 'onChange'>;

interface Queued {
  plan: Plan;
  origin: Origin;
  alongside?(): void;
  resolve(applied: Applied): void;
  reject(error: unknown): void;
}

interface Planned extends Queued {
  edits: Edit[];
}

/** The one path for every change: validate, compute the next state, load it into Caddy, commit. */
export class Changes {
  #state: State;
  readonly #queue: Queued[] = [];
  readonly #serial = new Serial();
  readonly #listeners: ((state: State) => void)[] = [];

  constructor(
    private readonly journal: Journal,
    private readonly transaction: Transaction,
    private readonly reconciler: Reconciler,
    private readonly guards: readonly Guard[],
    private readonly clock: Clock,
  ) {
    this.#state = journal.state();
  }

  get state(): State {
    return this.#state;
  }

  onChange(listener: (state: State) => void): void {
    this.#listeners.push(listener);
  }

  /** What a plan would do now. Refuses as `apply` would, short of loading it into Caddy. */
  async preview(plan: Plan, origin?: Origin): Promise<Edit[]> {
    const { edits } = await this.#check(plan, this.#state);
    if (origin) authorised(origin, this.#state, edits);
    return edits;
  }

  /** `alongside` runs in the transaction that commits the change. */
  apply(plan: Plan, origin: Origin, alongside?: () => void): Promise<Applied> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ plan, origin, alongside, resolve, reject });
      // Whatever queues up behind a running load is taken together, because each load resets connections.
      void this.#serial.run(() => this.#write(this.#queue.splice(0)));
    });
  }

  /** Makes Caddy match the state. Given a foreign config's fingerprint, replaces that config too. */
  reconcile(adopt?: string): Promise<void> {
    return this.#serial.run(() => this.reconciler.reconcile(this.#state, adopt));
  }

  /** Resolves once everything queued so far is finished. */
  settled(): Promise<void> {
    return this.#serial.run(() => undefined);
  }

  async #write(batch: Queued[]): Promise<void> {
    const { planned, next } = await this.#plan(batch);
    if (planned.length === 0) return;
    try {
      const concernsCaddy = planned.some(({ edits }) => edits.some(reachesCaddy));
      const delayed = concernsCaddy ? await this.reconciler.deliver(this.#state, next) : undefined;
      this.#commit(planned, next, delayed);
    } catch (error) {
      // One bad change must not take its neighbours down, so each gets a load of its own.
      if (error instanceof EdgeRefused && planned.length > 1) for (const one of planned) await this.#write([one]);
      else for (const one of planned) one.reject(error instanceof EdgeRefused ? refusalOf(error) : error);
    }
  }

  async #plan(batch: Queued[]): Promise<{ planned: Planned[]; next: State }> {
    const planned: Planned[] = [];
    let next = this.#state;
    for (const queued of batch) {
      try {
        const checked = await this.#check(queued.plan, next);
        if (queued.origin.approved?.includes(fingerprint(checked.edits)) === false) {
          throw new Refusal(
            'conflict',
            'Something else changed after this was approved. Ask again for a fresh preview.',
          );
        }
        planned.push({ ...queued, origin: authorised(queued.origin, next, checked.edits), edits: checked.edits });
        if (checked.edits.length > 0) next = checked.next;
      } catch (error) {
        queued.reject(error);
      }
    }
    return { planned, next };
  }

  async #check(plan: Plan, from: State): Promise<{ next: State; edits: Edit[] }> {
    const next = validate(plan(from));
    const edits = diff(from, next);
    checkLimits(edits);
    for (const guard of this.guards) await guard(edits, next);
    return { next, edits };
  }

  #commit(planned: Planned[], next: State, delayed: string | undefined): void {
    const changes = this.transaction(() =>
      planned.map(({ origin: { approved, held, ...origin }, edits, alongside }) => {
        alongside?.();
        const live = delayed === undefined;
        return edits.length > 0 ? this.journal.commit({ ...origin, edits, live, at: this.clock.now() }) : undefined;
      }),
    );
    this.#state = next;
    for (const [index, { resolve }] of planned.entries()) resolve({ change: changes[index], state: next, delayed });
    for (const listener of this.#listeners) listener(next);
  }
}

/** What is stored has to open again, so a plan's result meets the same schema as a stored entity. */
function checkLimits(edits: readonly Edit[]): void {
  for (const { kind, key, after } of edits) {
    const issue = after && SCHEMAS[kind].safeParse(after).error?.issues[0];
    if (issue) throw new Refusal('conflict', `${kind} ${key}, ${issue.path.join('.')}: ${issue.message}`);
  }
}

/** An operator's command can amount to lifting a protection. It then needs an admin, and so does undoing it. */
function authorised(origin: Origin, state: State, edits: readonly Edit[]): Origin {
  const lifted = liftedProtection(state, edits);
  if (!lifted) return origin;
  if ((origin.held ?? origin.role) !== 'admin') throw new Refusal('denied', `${lifted} needs the admin role.`);
  return { ...origin, role: 'admin' };
}

function refusalOf(error: EdgeRefused): Refusal {
  return new Refusal('conflict', `Caddy refused it and keeps serving as before. Its reason: ${error.message}`);
}
