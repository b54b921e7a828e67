import type { Edit } from '../state/edits.ts';
import type { State } from '../state/state.ts';
import { enabledTargets } from './model.ts';
import { usersOf } from './usage.ts';

/** Whether the edits remove something that serves traffic, which always needs approval. */
export function removesTraffic(state: State, edits: readonly Edit[]): boolean {
  return edits.some(({ before, after }) => {
    if (before && 'chain' in before) return !after;
    if (before && 'routes' in before)
      return (
        !after ||
        ('routes' in after && before.routes.some(({ path }) => !after.routes.some((route) => route.path === path)))
      );
    if (!before || !('targets' in before) || usersOf(state, before.name).length === 0) return false;
    const kept = after && 'targets' in after ? after.targets.map((target) => target.address) : [];
    return enabledTargets(before).some((target) => !kept.includes(target.address));
  });
}
