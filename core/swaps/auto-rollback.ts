import type { ChangeResult, Changes } from '../changes/changes.ts';
import type { Change, Journal } from '../changes/journal.ts';
import { undo } from '../changes/undo.ts';
import { MINUTE } from '../clock.ts';
import { touches } from '../model/edits.ts';
import type { Nodes } from '../nodes/nodes.ts';
import type { Reply } from '../reply.ts';
import { replaceTarget } from '../routing/groups.ts';
import {
  describeReloads,
  rollbackFailedMessage,
  rollbackWaitsMessage,
  rolledBackMessage,
  type SwappedTargets,
  swapButtons,
} from './messages.ts';
import { watchReloads } from './reloads.ts';
import type { TargetChecks } from './target-checks.ts';

const ROLLBACK_WINDOW = MINUTE;

interface Swap extends SwappedTargets {
  change: Change;
}

/** Watches the target that a swap brought in, and goes back to the old one if it fails. */
export class AutoRollback {
  constructor(
    private readonly changes: Changes,
    private readonly journal: Journal,
    private readonly nodes: Nodes,
    private readonly checks: TargetChecks,
  ) {}

  /** Resolves to what to say, if the new target fails in its first minute. */
  async watch(swap: Swap): Promise<Reply | undefined> {
    const { group, old, current } = swap;
    const inService = (): boolean =>
      this.changes.state.group.get(group)?.targets.some(({ address, enabled }) => address === current && enabled) ??
      false;
    const problem = await this.checks.untilFailing(group, current, ROLLBACK_WINDOW, inService);
    if (!problem) return undefined;
    const buttons = swapButtons(this.changes.state, swap);
    try {
      const reloads = watchReloads(this.nodes.having(this.changes.state, group), { group, old: current, current: old });
      const result = await this.#rollBack(swap);
      if (result.delayed) return { ...rollbackWaitsMessage(swap, problem, result), buttons };
      return { ...rolledBackMessage(swap, problem, describeReloads(reloads(), this.nodes)), buttons };
    } catch (error) {
      return { ...rollbackFailedMessage(swap, problem, error), buttons };
    }
  }

  async #rollBack({ group, old, current, change }: Swap): Promise<ChangeResult> {
    const problem = await this.checks.problemOf(group, old);
    if (problem) throw new Error(`${old} is not healthy either: ${problem}.`);
    // It only puts back what was serving, which no role check may hold up.
    const origin = { by: `the swap of ${change.by}`, role: change.role, held: 'admin' } as const;
    // Later edits of the group, such as the next swap of a rolling deploy, have to stay.
    const edited = this.journal.after(change.id).some(({ edits }) => touches(edits, 'group', group));
    return edited
      ? this.changes.apply(replaceTarget(group, current, old), {
          ...origin,
          command: `/target swap ${group} ${current} ${old}`,
        })
      : this.changes.apply(undo(this.journal, change), {
          ...origin,
          command: `/undo ${change.id}`,
          undoes: change.id,
        });
  }
}
