import type { Alerts } from '../alerts/alerts.ts';
import type { Clock } from '../clock.ts';
import type { Changes } from '../state/changes.ts';
import type { Journal } from '../state/journal.ts';
import type { Plan } from '../state/state.ts';
import { expire } from '../state/timers.ts';
import { setHost } from './hosts.ts';
import type { Host } from './model.ts';

/** Ends each maintenance whose time is up. The time is in the state, so a restart changes nothing. */
export async function endMaintenance(changes: Changes, alerts: Alerts, clock: Clock, journal: Journal): Promise<void> {
  const isOver = (host: Host | undefined): boolean =>
    Boolean(host?.maintenance?.until) && Date.parse(host?.maintenance?.until ?? '') <= clock.now();
  for (const { domain } of [...changes.state.host.values()].filter(isOver)) {
    // Someone may extend it while this waits its turn.
    const plan: Plan = (state) =>
      isOver(state.host.get(domain)) ? setHost(domain, { maintenance: null })(state) : state;
    const change = await expire(changes, journal, plan, {
      command: `/host maintenance ${domain} off`,
      role: 'operator',
    });
    if (change)
      alerts.post({
        kind: 'health',
        hosts: [domain],
        reply: { status: 'info', title: `${domain} is out of maintenance` },
      });
  }
}
