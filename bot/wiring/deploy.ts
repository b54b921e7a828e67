import type { Alerts } from '../../core/alerts/alerts.ts';
import { SECOND } from '../../core/clock.ts';
import { Rollouts } from '../../core/deploy/rollouts.ts';
import { endMaintenance } from '../../core/routing/maintenance.ts';
import type { Service } from '../service.ts';
import type { Basics } from './basics.ts';
import type { WiredRouting } from './routing.ts';
import type { WiredWatching } from './watching.ts';

export function wireDeploys(
  { clock }: Basics,
  { changes, journal, draining }: WiredRouting,
  { pool, probes }: WiredWatching,
  alerts: Alerts,
): Service & { rollouts: Rollouts } {
  const rollouts = new Rollouts(changes, journal, pool, draining, probes, clock);
  return {
    rollouts,
    start: (jobs) =>
      void jobs.every(SECOND, 'end timed maintenance', () => endMaintenance(changes, alerts, clock, journal)),
    stop: () => rollouts.stop(),
  };
}
