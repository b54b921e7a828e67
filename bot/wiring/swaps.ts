import type { Alerts } from '../../core/alerts/alerts.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { Swaps, type Tell } from '../../core/swaps/swaps.ts';
import type { AppContext, Service } from './context.ts';

export interface WiredSwaps extends Service {
  swaps: Swaps;
}

export function wireSwaps(
  { journal, kv, clock, log }: AppContext,
  nodes: Nodes,
  changes: Changes,
  alerts: Alerts,
): WiredSwaps {
  const tell: Tell = (chat, reply) => alerts.postAlsoTo(chat, { kind: 'health', reply });
  const swaps = new Swaps(changes, journal, nodes, kv, tell, clock);
  return {
    swaps,
    start: () => void swaps.resume().catch((err: unknown) => log.error({ err }, 'A swap could not be resumed')),
    stop: () => swaps.stop(),
  };
}
