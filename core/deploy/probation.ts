import type { Reply } from '../chat/reply.ts';
import { MINUTE } from '../clock.ts';
import { messageOf } from '../errors.ts';
import { replaceTarget } from '../routing/targets.ts';
import type { Changes } from '../state/changes.ts';
import type { Change, Journal } from '../state/journal.ts';
import { undo } from '../state/undo.ts';
import type { Checks } from './checks.ts';

export const PROBATION = MINUTE;

interface Swap {
  group: string;
  old: string;
  current: string;
  change: Change;
}

/** Watches the target that a swap brought in, and goes back to the old one if it fails. */
export class Probation {
  constructor(
    private readonly changes: Changes,
    private readonly journal: Journal,
    private readonly checks: Checks,
  ) {}

  /** Resolves to what to say, if the new target fails in its first minute. */
  async watch(swap: Swap): Promise<Reply | undefined> {
    const { group, old, current } = swap;
    const inService = (): boolean =>
      this.changes.state.group.get(group)?.targets.some(({ address, enabled }) => address === current && enabled) ??
      false;
    const problem = await this.checks.untilFailing(group, current, PROBATION, inService);
    if (!problem) return undefined;
    const failure = `${current} failed after the swap: ${problem}.`;
    try {
      await this.#goBack(swap);
      const text = `${failure} ${old} has the traffic again, so keep it running.`;
      return { status: 'warning', title: `Went back to ${old} in ${group}`, text };
    } catch (error) {
      const text = `${failure} ${messageOf(error)}`;
      return { status: 'error', title: `The swap in ${group} failed, and could not be taken back`, text };
    }
  }

  async #goBack({ group, old, current, change }: Swap): Promise<void> {
    const problem = await this.checks.problemOf(group, old);
    if (problem) throw new Error(`${old} is not healthy either: ${problem}.`);
    const origin = { by: `the swap of ${change.by}`, role: change.role };
    // Later edits of the group, such as the next swap of a rolling deploy, have to stay.
    const edited = this.journal
      .after(change.id)
      .some(({ edits }) => edits.some(({ kind, key }) => kind === 'group' && key === group));
    await (edited
      ? this.changes.apply(replaceTarget(group, current, old), {
          ...origin,
          command: `/target swap ${group} ${current} ${old}`,
        })
      : this.changes.apply(undo(this.journal, change), {
          ...origin,
          command: `/undo ${change.id}`,
          undoes: change.id,
        }));
  }
}
