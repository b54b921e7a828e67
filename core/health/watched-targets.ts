import type { Clock } from '../clock.ts';
import { groupBy } from '../collections.ts';
import type { TargetRef } from './subjects.ts';
import type { TargetMonitor } from './target-monitor.ts';

/** More would hold up everything else. */
const GROUPS_PER_TURN = 250;

/**
 * One node's target monitors. A change to thousands of groups is followed over many turns of the event loop, and a group
 * that is asked for meanwhile is brought up to date at once, so no reader sees the delay.
 */
export class WatchedTargets {
  readonly #byGroup = new Map<string, readonly TargetMonitor[]>();
  readonly #outdated = new Set<string>();
  /** Only a failure needs these, so they are made then and not at every change. */
  #byAddress: Record<'dial' | 'machine', Map<string, TargetMonitor[]>> | undefined;

  constructor(
    /** Gives the targets that a group has now, from those that it had. */
    private readonly update: (group: string, earlier: readonly TargetMonitor[]) => readonly TargetMonitor[],
    private readonly clock: Clock,
  ) {}

  renew(groups: Iterable<string>): void {
    for (const group of groups) this.#outdated.add(group);
    this.#updateSome();
  }

  isOutdated({ group }: TargetRef): boolean {
    return this.#outdated.has(group);
  }

  /** As they are, without following a change any further. */
  *soFar(): Iterable<TargetMonitor> {
    for (const targets of this.#byGroup.values()) yield* targets;
  }

  all(): Iterable<TargetMonitor> {
    for (const group of this.#outdated) this.#update(group);
    return this.soFar();
  }

  ofGroup(group: string): readonly TargetMonitor[] {
    if (this.#outdated.has(group)) this.#update(group);
    return this.#byGroup.get(group) ?? [];
  }

  /** Of those so far, since the others have not been checked. */
  at(part: 'dial' | 'machine', value: string): readonly TargetMonitor[] {
    this.#byAddress ??= {
      dial: groupBy(this.soFar(), ({ dial }) => dial),
      machine: groupBy(this.soFar(), ({ machine }) => machine),
    };
    return this.#byAddress[part].get(value) ?? [];
  }

  #updateSome(): void {
    let updated = 0;
    for (const group of this.#outdated) {
      if (updated++ === GROUPS_PER_TURN) return void this.clock.after(0, () => this.#updateSome());
      this.#update(group);
    }
  }

  #update(group: string): void {
    this.#outdated.delete(group);
    const targets = this.update(group, this.#byGroup.get(group) ?? []);
    if (targets.length > 0) this.#byGroup.set(group, targets);
    else this.#byGroup.delete(group);
    this.#byAddress = undefined;
  }
}
