import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { inKeyOrder } from '../../core/collections.ts';
import type { DockerDiscovery } from '../../core/docker/discovery.ts';
import type { HealthReporter, HostCondition } from '../../core/health/report.ts';
import { type Silences, silencedUntil } from '../../core/health/silences.ts';
import { maintenanceEnd } from '../../core/health/status.ts';
import { namesOf } from '../../core/model/host-lookup.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { publicHost } from '../../core/model/placement.ts';
import type { State } from '../../core/model/state.ts';
import type { Button } from '../../core/reply.ts';
import { count, details, isoTime, localTime, quoted } from '../../core/text/format.ts';
import { shortText } from '../../core/text/values.ts';
import { optionalPositional } from '../arguments.ts';
import { CONDITION_WORDS, describeUpstream } from './card.ts';

/** Worst first. */
export const CONDITION_ICONS: Record<HostCondition, string> = {
  down: '🔴',
  degraded: '🟠',
  unknown: '⚪',
  up: '🟢',
  maintenance: '🛠️',
  disabled: '⏸️',
};

export const hostList = (
  source: StateSource,
  health: HealthReporter,
  silences: Silences,
  discovery: DockerDiscovery,
): Command =>
  command({
    name: 'host list',
    help: 'List the hosts, the worst off first',
    role: 'viewer',
    readOnly: true,
    args: {
      filter: optionalPositional({
        schema: shortText(253),
        help: 'Only those with this in a name or upstream, or in this state',
        question: 'What are you looking for?',
        rest: true,
      }),
    },
    run({ filter = '' }) {
      const { state } = source;
      const order = Object.keys(CONDITION_ICONS);
      const mutes = silences.inForce();
      const hosts = inKeyOrder(state.host)
        .map((host) => ({
          ...host,
          condition: health.conditionOf(host),
          silenced_until: isoTime(silencedUntil(state, host, mutes)),
        }))
        .filter((host) => host.condition === filter.toLowerCase() || matches(state, host, filter.toLowerCase()))
        .sort((a, b) => order.indexOf(a.condition) - order.indexOf(b.condition));
      const rows = hosts.map((host) => {
        const { domain, redirect, condition, silenced_until } = host;
        return {
          icon: CONDITION_ICONS[condition],
          text: domain,
          button: { label: domain, command: 'host show', args: { domain } },
          detail: details(
            condition === 'maintenance'
              ? `maintenance ${maintenanceEnd(host)}`
              : condition !== 'up' && CONDITION_WORDS[condition],
            redirect ? `redirects to ${redirect.url}` : describeUpstream(state, host),
            silenced_until !== null && `silenced until ${localTime(Date.parse(silenced_until))}`,
          ),
        };
      });
      const title = filter
        ? `${count(hosts.length, 'host matches', 'hosts match')} ${quoted(filter)}`
        : count(hosts.length, 'host');
      const buttons = filter ? [{ label: 'All hosts', command: 'host list' }] : listButtons(state, discovery);
      return { data: { hosts: hosts.map(publicHost) }, reply: { status: 'info', title, rows, buttons } };
    },
  });

function matches(state: State, host: Host, part: string): boolean {
  const addresses = state.group.get(host.group)?.targets.map(({ address }) => address) ?? [];
  return [...namesOf(host), host.group, ...addresses].some((text) => text.includes(part));
}

function listButtons(state: State, discovery: DockerDiscovery): Button[] {
  return [
    { label: 'Add a host', command: 'host add' },
    { label: 'Add a redirect', command: 'redirect add' },
    ...(discovery.serverNames().length > 0 ? [{ label: 'Containers', command: 'docker list' }] : []),
    ...(state.group.size > 0 ? [{ label: 'Groups', command: 'group list' }] : []),
  ];
}
