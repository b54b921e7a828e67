import type { Reply } from '../chat/reply.ts';
import type { Clock } from '../clock.ts';
import { Refusal } from '../errors.ts';
import type { Pool } from '../health/pool.ts';
import type { OpenProbe } from '../health/signals.ts';
import { endpointOf } from '../routing/address.ts';
import { findTarget, replaceTarget, setTarget } from '../routing/targets.ts';
import type { Applied, Changes } from '../state/changes.ts';
import type { Journal, Origin } from '../state/journal.ts';
import { find } from '../state/lookup.ts';
import { span } from '../text/format.ts';
import { Beat } from './beat.ts';
import { Checks } from './checks.ts';
import { Drains } from './drains.ts';
import { Probation } from './probation.ts';

export { PROBATION } from './probation.ts';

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

/** Moves traffic off a target without failing a request. Each move is one change, so a restart finds it made or not. */
export class Rollouts {
  readonly #beat: Beat;
  readonly #checks: Checks;
  readonly #drains: Drains;
  readonly #probation: Probation;

  constructor(
    private readonly changes: Changes,
    journal: Journal,
    pool: Pool,
    /** While an address is in here, Caddy keeps counting its requests although no group holds it. */
    private readonly draining: Set<string>,
    openProbe: OpenProbe,
    clock: Clock,
  ) {
    this.#beat = new Beat(clock);
    this.#checks = new Checks(changes, openProbe, this.#beat);
    this.#drains = new Drains(changes, pool, this.#beat);
    this.#probation = new Probation(changes, journal, this.#checks);
  }

  /** Resolves once the old target is drained. Should the new one fail after that, `onReversal` hears. */
  async swap(
    group: string,
    from: string,
    to: string,
    limits: { wait: number; drain: number },
    { origin, progress }: Audience,
    onReversal: (reply: Reply) => void,
  ): Promise<Swapped> {
    const { address: old } = findTarget(this.changes.state, group, from);
    const plan = replaceTarget(group, old, to);
    await this.changes.preview(plan);
    if (!find(this.changes.state, 'group', group).probe) {
      throw new Refusal(
        'conflict',
        `Probing is off for ${group}, so the new target cannot be checked. Use /target add, then /target drain.`,
      );
    }

    progress(`Waiting for ${to} to be healthy`);
    const problem = await this.#checks.untilHealthy(group, to, limits.wait);
    if (problem)
      throw new Refusal(
        'conflict',
        `${to} was not healthy within ${span(limits.wait)}: ${problem}. ${old} keeps the traffic.`,
      );

    progress(`Moving traffic to ${to}`);
    const { dial } = endpointOf(old);
    this.draining.add(dial);
    try {
      const applied = await this.changes.apply(plan, origin);
      const watch = applied.change && this.#probation.watch({ group, old, current: to, change: applied.change });
      const drained = await this.#drained(applied, group, old, limits.drain, progress);
      // The watch comes first only if it has already ended.
      const reversal = await Promise.race([watch, undefined]);
      if (!reversal) void watch?.then((reply) => reply && onReversal(reply));
      return { ...drained, reversal };
    } finally {
      // It stays in the loaded config until the next change: taking it out now would cost a reload.
      this.draining.delete(dial);
    }
  }

  async drain(group: string, address: string, limit: number, { origin, progress }: Audience): Promise<Drained> {
    const target = findTarget(this.changes.state, group, address);
    const applied = await this.changes.apply(setTarget(group, address, { enabled: false }), origin);
    return this.#drained(applied, group, target.address, limit, progress);
  }

  stop(): void {
    this.#beat.stop();
  }

  async #drained(
    applied: Applied,
    group: string,
    address: string,
    limit: number,
    progress: Audience['progress'],
  ): Promise<Drained> {
    if (applied.delayed) return { ...applied, busy: 'Caddy may still be sending it traffic.' };
    return { ...applied, busy: await this.#drains.untilIdle(group, address, limit, progress) };
  }
}
