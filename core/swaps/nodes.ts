import { stateOn } from '../model/placement.ts';
import type { State } from '../model/state.ts';
import type { CaddyNode } from '../nodes/node.ts';

export type SwapNode = Pick<
  CaddyNode,
  'name' | 'pool' | 'openProbe' | 'keepCounting' | 'runsChecks' | 'allowChecksOf' | 'acceptedNames'
>;

export interface SwapNodes {
  all(): readonly SwapNode[];
}

/** The nodes that send a group its traffic. */
export function nodesHaving(nodes: SwapNodes, state: State, group: string): SwapNode[] {
  return nodes.all().filter(({ name }) => stateOn(state, name).group.has(group));
}
