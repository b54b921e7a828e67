import type { Reply } from '../chat/reply.ts';
import { type Clock, MINUTE, SECOND, sleep } from '../clock.ts';
import { messageOf, Refusal } from '../errors.ts';
import type { Pool } from '../health/pool.ts';
import { probeSpec } from '../health/schedule.ts';
import { type Cause, inWords, type OpenProbe } from '../health/signals.ts';
import { FAILURES_TO_OPEN, PASSES_TO_CLOSE } from '../health/verdict.ts';
import { endpointOf } from '../routing/address.ts';
import { enabledTargets } from '../routing/model.ts';
import { findTarget, replaceTarget, setTarget } from '../routing/targets.ts';
import type { Applied, Changes } from '../state/changes.ts';
import type { Change, Journal, Origin } from '../state/journal.ts';
import { find } from '../state/lookup.ts';
import type { Plan } from '../state/state.ts';
import { undo } from '../state/undo.ts';
import { count, span } from '../text/format.ts';

/** Who is following a rollout. */
export interface Audience {
  origin: Origin;
  progress(step: string): void;
}

export interface Drained extends Applied {
  /** Why it cannot be stopped yet, if so. */
  busy?: string;
}

export interface Swapped extends Drained {
  /** What to say instead, if the new target failed while the old one was draining. */
  reversal?: Reply;
}

export const PROBATION = MINUTE;
const BEAT = SECOND / 4;

/** Moves traffic off a target without failing a request. Each move is one change, so a restart finds it made or not. */
export class Rollouts {
  readonly #stopping = new AbortController();
  /** The watch over each group's latest swap. */
  readonly #probations = new Map<string, AbortController>();

  constructor(
    private readonly changes: Changes,
    private readonly journal: Journal,
    private readonly pool: Pool,
    /** While an address is in here, Caddy keeps counting its requests although no route leads to it. */
    private readonly draining: Set<string>,
    private readonly openProbe: OpenProbe,
    private readonly clock: Clock,
  ) {}

  /** Resolves once the old target is drained. Should the new one fail after that, `onReversal` hears. */
  async swap(
    group: string,
    from: string,
    to: string,
    limits: { wait: number; drain: number },
    audience: Audience,
    onReversal: (reply: Reply) => void,
  ): Promise<Swapped> {
    const { address: old } = findTarget(this.changes.state, group, from);
    const plan = replaceTarget(group, old, to);
    await this.changes.preview(plan);

    audience.progress(`Waiting for ${to} to be healthy`);
    const problem = await this.#becomesHealthy(group, to, limits.wait);
    if (problem)
      throw new Refusal(
        'conflict',
        `${to} was not healthy within ${span(limits.wait)}: ${problem}. ${old} keeps the traffic.`,
      );

    audience.progress(`Moving traffic to ${to}`);
    let reversal: Reply | undefined;
    let report = (reply: Reply): void => {
      reversal = reply;
    };
    const drained = await this.#takeOut(group, old, plan, limits.drain, audience, ({ change }) => {
      if (change) void this.#probation(group, old, to, change, audience.origin).then((reply) => reply && report(reply));
    });
    report = onReversal;
    return { ...drained, reversal };
  }

  drain(group: string, address: string, limit: number, audience: Audience): Promise<Drained> {
    const target = findTarget(this.changes.state, group, address);
    return this.#takeOut(group, target.address, setTarget(group, address, { enabled: false }), limit, audience);
  }

  stop(): void {
    for (const watch of [this.#stopping, ...this.#probations.values()]) watch.abort();
  }

  async #takeOut(
    group: string,
    address: string,
    plan: Plan,
    limit: number,
    audience: Audience,
    onApplied?: (applied: Applied) => void,
  ): Promise<Drained> {
    const { dial } = endpointOf(address);
    this.draining.add(dial);
    try {
      const applied = await this.changes.apply(plan, audience.origin);
      if (applied.delayed) return { ...applied, busy: 'Caddy may still be sending it traffic.' };
      onApplied?.(applied);
      return { ...applied, busy: await this.#becomesIdle(group, address, limit, audience) };
    } finally {
      // It stays in the loaded config until the next change: taking it out now would cost a reload.
      this.draining.delete(dial);
    }
  }

  async #becomesIdle(
    group: string,
    address: string,
    limit: number,
    { progress }: Audience,
  ): Promise<string | undefined> {
    const { dial } = endpointOf(address);
    const deadline = this.clock.now() + limit;
    for (let shownAt = 0; ; ) {
      // First a pause, for the requests that Caddy accepted under the old config but has not yet sent on.
      await this.#pause();
      const user = [...this.changes.state.group.values()].find((one) =>
        enabledTargets(one).some((target) => endpointOf(target.address).dial === dial),
      );
      if (user) return user.name === group ? 'It is in service again.' : `It still serves the group ${user.name}.`;
      await this.pool.refresh();
      const inFlight = this.pool.staleFor === undefined ? (this.pool.entry(dial)?.requests ?? 0) : undefined;
      if (inFlight === 0) return undefined;
      const left = inFlight === undefined ? 'an unknown number of requests' : count(inFlight, 'request');
      if (this.clock.now() >= deadline)
        return `After ${span(limit)} it still has ${left} in flight, such as WebSockets or downloads.`;
      if (this.clock.now() - shownAt < 5 * SECOND) continue;
      shownAt = this.clock.now();
      progress(`Draining ${address}: ${left} in flight`);
    }
  }

  /** Resolves to what is wrong with it, if it does not pass in time. */
  async #becomesHealthy(group: string, address: string, wait: number): Promise<string | undefined> {
    if (!find(this.changes.state, 'group', group).probe) {
      throw new Refusal(
        'conflict',
        `Probing is off for ${group}, so the new target cannot be checked. Use /target add, then /target drain.`,
      );
    }
    const deadline = this.clock.now() + wait;
    for (let passes = 0; ; await this.#pause()) {
      const cause = await this.#probeOnce(group, address);
      passes = cause ? 0 : passes + 1;
      if (passes >= PASSES_TO_CLOSE) return undefined;
      if (cause && this.clock.now() >= deadline) return inWords(cause);
    }
  }

  /** Resolves to what to say if the new target fails in its first minute. */
  async #probation(
    group: string,
    old: string,
    current: string,
    swap: Change,
    origin: Origin,
  ): Promise<Reply | undefined> {
    const watch = new AbortController();
    this.#probations.get(group)?.abort();
    this.#probations.set(group, watch);
    const inService = (): boolean =>
      !watch.signal.aborted &&
      (this.changes.state.group.get(group)?.targets.some(({ address, enabled }) => address === current && enabled) ??
        false);
    const deadline = this.clock.now() + PROBATION;
    for (let failures = 0; inService() && this.clock.now() < deadline; await sleep(this.clock, BEAT, watch.signal)) {
      const cause = await this.#probeOnce(group, current);
      failures = cause ? failures + 1 : 0;
      if (cause && failures >= FAILURES_TO_OPEN && inService())
        return this.#goBack(group, old, `${current} failed after the swap: ${inWords(cause)}.`, swap, origin);
    }
    return undefined;
  }

  async #goBack(group: string, old: string, failure: string, swap: Change, origin: Origin): Promise<Reply> {
    try {
      const cause = await this.#probeOnce(group, old);
      if (cause) throw new Error(`${old} is not healthy either: ${inWords(cause)}.`);
      await this.changes.apply(undo(this.journal, swap), {
        by: `the swap of ${origin.by}`,
        command: `/undo ${swap.id}`,
        role: origin.role,
        undoes: swap.id,
      });
      return {
        status: 'warning',
        title: `Went back to ${old} in ${group}`,
        text: `${failure} ${old} has the traffic again, so keep it running.`,
      };
    } catch (error) {
      return {
        status: 'error',
        title: `The swap in ${group} failed, and could not be taken back`,
        text: `${failure} ${messageOf(error)}`,
      };
    }
  }

  async #probeOnce(group: string, address: string): Promise<Cause | undefined> {
    const { state } = this.changes;
    const probe = this.openProbe(probeSpec(state, find(state, 'group', group), address), () => undefined);
    const result = await probe.run().finally(() => probe.close());
    return result ? result.cause : { kind: 'other' };
  }

  async #pause(): Promise<void> {
    await sleep(this.clock, BEAT, this.#stopping.signal);
    if (this.#stopping.signal.aborted)
      throw new Error('Gatehouse is stopping. /target list shows which target has the traffic.');
  }
}
