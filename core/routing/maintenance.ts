import type { Alerts } from '../alerts/alerts.ts';
import type { Changes } from '../changes/changes.ts';
import type { Journal } from '../changes/journal.ts';
import { withWaitingNodes } from '../changes/reach-wording.ts';
import { expire } from '../changes/undo.ts';
import type { Clock } from '../clock.ts';
import type { Host } from '../model/host-schema.ts';
import type { Plan } from '../model/state.ts';
import { setHost } from './hosts.ts';
import { maintenanceOverMessage } from './messages.ts';

/** Ends each maintenance whose time is up. The time is in the state, so a restart changes nothing. */
export async function expireMaintenance(
  changes: Changes,
  alerts: Alerts,
  clock: Clock,
  journal: Journal,
): Promise<void> {
  const isOver = (host: Host | undefined): boolean =>
    Boolean(host?.maintenance?.until) && Date.parse(host?.maintenance?.until ?? '') <= clock.now();
  for (const { domain } of [...changes.state.host.values()].filter(isOver)) {
    // Someone may extend it while this is queued.
    const plan: Plan = (state) =>
      isOver(state.host.get(domain)) ? setHost(domain, { maintenance: null })(state) : state;
    const ended = await expire(changes, journal, plan, {
      command: `/host maintenance ${domain} off`,
      role: 'operator',
    });
    if (ended.change)
      alerts.post({
        kind: 'health',
        hosts: [domain],
        reply: withWaitingNodes(maintenanceOverMessage(domain), ended),
      });
  }
}
