import { type Command, command } from '../../core/chat/command.ts';
import { findTarget, removeTarget } from '../../core/routing/targets.ts';
import { usersOf } from '../../core/routing/usage.ts';
import type { Changes } from '../../core/state/changes.ts';
import { knownGroup, knownTarget } from '../arguments.ts';
import { changed, previewOf } from '../change.ts';
import { emptyGroupWarning } from './empty-group.ts';

export const targetRemove = (changes: Changes): Command =>
  command({
    name: 'target remove',
    help: 'Remove a target from a group',
    role: 'operator',
    args: { group: knownGroup(changes), address: knownTarget(changes) },
    async approval({ group, address }) {
      const { state } = changes;
      if (!findTarget(state, group, address).enabled || usersOf(state, group).length === 0) return undefined;
      const plan = removeTarget(group, address);
      return previewOf(
        await changes.preview(plan),
        `Remove ${address} from ${group}?`,
        emptyGroupWarning(plan(state), group),
      );
    },
    run: async ({ group, address }, { origin }) =>
      changed(await changes.apply(removeTarget(group, address), origin), `Removed ${address} from ${group}`, {
        rows: [],
      }),
  });
