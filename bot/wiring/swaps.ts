import type { Changes } from '../../core/changes/changes.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { Swaps } from '../../core/swaps/swaps.ts';
import type { AppContext, Service } from './context.ts';

export interface WiredSwaps extends Service {
  swaps: Swaps;
}

export function wireSwaps({ journal, clock }: AppContext, nodes: Nodes, changes: Changes): WiredSwaps {
  const swaps = new Swaps(changes, journal, nodes, clock);
  return { swaps, stop: () => swaps.stop() };
}
