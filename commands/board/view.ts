import { groupBy, inKeyOrder } from '../../core/collections.ts';
import type { HealthReporter, HostCondition } from '../../core/health/report.ts';
import { maintenanceEnd } from '../../core/health/status.ts';
import type { Host } from '../../core/model/host-schema.ts';
import type { State } from '../../core/model/state.ts';
import type { Reply, Row } from '../../core/reply.ts';
import { isAmiss, PART_ICONS, type PartStatus } from '../../core/status.ts';
import { count, shorten, withCommas } from '../../core/text/format.ts';
import { CONDITION_WORDS } from '../host/card.ts';
import { CONDITION_ICONS } from '../host/list.ts';
import { headline } from '../status/parts.ts';

/** With these limits a board fits one message on every platform. */
const MAX_HOSTS = 30;
const MAX_NAME = 48;

/** Worst first. Unlike the list of hosts, maintenance comes before `up`, so that a full board still shows it. */
const CONDITIONS: readonly HostCondition[] = ['down', 'degraded', 'unknown', 'maintenance', 'up', 'disabled'];

interface Watched {
  host: Host;
  condition: HostCondition;
}

/** What a board shows. It has no part's detail, because those hold running times, and paths that are not for everyone. */
export function boardView(
  state: State,
  health: Pick<HealthReporter, 'conditionOf'>,
  parts: readonly PartStatus[],
): Reply {
  const hosts = inKeyOrder(state.host)
    .map((host): Watched => ({ host, condition: health.conditionOf(host) }))
    .sort((a, b) => CONDITIONS.indexOf(a.condition) - CONDITIONS.indexOf(b.condition));
  const rest = hosts.slice(MAX_HOSTS);
  // The rows say it of the hosts, and of maintenance.
  const amiss = parts.filter((one) => isAmiss(one) && one.part !== 'hosts' && one.part !== 'maintenance');
  return {
    ...headline(parts),
    text: [
      ...amiss.map(({ state, name, title = name }) => `${PART_ICONS[state]} ${shorten(title, MAX_NAME)}`),
      hosts.length > 0 ? `${count(hosts.length, 'host')}: ${tally(hosts)}` : 'There are no hosts yet.',
    ].join('\n'),
    rows: [
      ...hosts.slice(0, MAX_HOSTS).map(hostRow),
      ...(rest.length > 0 ? [{ text: `…and ${withCommas(rest.length)} more: ${tally(rest)}` }] : []),
    ],
    buttons: [
      { label: 'Status', command: 'status' },
      { label: 'Hosts', command: 'host list' },
      { label: 'Uptime', command: 'uptime' },
    ],
  };
}

function hostRow({ host, condition }: Watched): Row {
  const name = shorten(host.domain, MAX_NAME);
  const end = condition === 'maintenance' ? ` ${maintenanceEnd(host)}` : '';
  return {
    icon: CONDITION_ICONS[condition],
    text: condition === 'up' ? name : `${name} is ${CONDITION_WORDS[condition]}${end}`,
  };
}

function tally(hosts: readonly Watched[]): string {
  return [...groupBy(hosts, ({ condition }) => condition)]
    .map(([condition, same]) => `${withCommas(same.length)} ${CONDITION_WORDS[condition]}`)
    .join(', ');
}
