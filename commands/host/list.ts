import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { inKeyOrder } from '../../core/collections.ts';
import type { HealthReporter, HostCondition } from '../../core/health/report.ts';
import { type Silences, silencedUntil } from '../../core/health/silences.ts';
import { maintenanceEnd } from '../../core/health/status.ts';
import { count, details, isoTime, localTime, shortList } from '../../core/text/format.ts';

/** Worst first. */
const CONDITION_ICONS: Record<HostCondition, string> = {
  down: '🔴',
  degraded: '🟠',
  unknown: '⚪',
  up: '🟢',
  maintenance: '🛠️',
  disabled: '⏸️',
};

export const hostList = (source: StateSource, health: HealthReporter, silences: Silences): Command =>
  command({
    name: 'host list',
    help: 'List the hosts, the worst off first',
    role: 'viewer',
    readOnly: true,
    run() {
      const { state } = source;
      const order = Object.keys(CONDITION_ICONS);
      const mutes = silences.inForce();
      const hosts = inKeyOrder(state.host)
        .map((host) => ({
          ...host,
          condition: health.conditionOf(host),
          silenced_until: isoTime(silencedUntil(state, host, mutes)),
        }))
        .sort((a, b) => order.indexOf(a.condition) - order.indexOf(b.condition));
      const rows = hosts.map((host) => {
        const { domain, group, redirect, tls, condition, silenced_until } = host;
        const addresses = state.group.get(group)?.targets.map((target) => target.address) ?? [];
        const upstream = group === domain ? shortList(addresses, 3) || 'no targets' : `group ${group}`;
        return {
          icon: CONDITION_ICONS[condition],
          text: domain,
          button: { label: domain, command: 'host show', args: { domain } },
          detail: details(
            redirect ? `redirects to ${redirect.url}` : upstream,
            `tls ${tls}`,
            condition === 'maintenance' ? `maintenance ${maintenanceEnd(host)}` : condition !== 'up' && condition,
            silenced_until !== null && `silenced until ${localTime(Date.parse(silenced_until))}`,
          ),
        };
      });
      const buttons = [{ label: 'Add a host', command: 'host add' }];
      return { data: { hosts }, reply: { status: 'info', title: count(hosts.length, 'host'), rows, buttons } };
    },
  });
