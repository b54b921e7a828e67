import type { OngoingAlerts } from '../alerts/ongoing.ts';
import { type Clock, MINUTE } from '../clock.ts';
import { keyOn } from '../nodes/journal.ts';
import { showNodeButton } from '../nodes/wording.ts';
import type { HealthMonitor } from './monitor.ts';

const GRACE = MINUTE;

/** Tells of a remote node that is too slow to check targets from, and yet never slow enough to count as unreachable. */
export class SlowNodeAlert {
  readonly #alert: string;
  #slowSince: number | undefined;

  constructor(
    private readonly monitor: Pick<HealthMonitor, 'node' | 'away'>,
    private readonly ongoing: OngoingAlerts,
    private readonly clock: Clock,
  ) {
    this.#alert = keyOn(monitor.node.name, 'too slow for checks');
  }

  review(): void {
    const [{ node, away }, now] = [this.monitor, this.clock.now()];
    this.#slowSince = away && node.status().condition === 'live' ? (this.#slowSince ?? now) : undefined;
    if (!away) this.ongoing.clear(this.#alert, `The targets on ${node.name} are checked again`);
    if (now - (this.#slowSince ?? now) < GRACE) return;
    this.ongoing.raise(this.#alert, {
      kind: 'edge',
      reply: {
        status: 'warning',
        title: `The targets on ${node.name} are not being checked`,
        text: 'The node or the link to it is too slow for that, so an outage there would go unnoticed.',
        buttons: [showNodeButton(node.name)],
      },
    });
  }

  removed(): void {
    this.ongoing.clear(this.#alert);
  }
}
