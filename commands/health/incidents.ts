import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { Incident, IncidentStore } from '../../core/health/incidents.ts';
import { nameOf } from '../../core/health/messages.ts';
import type { NodeMonitors } from '../../core/health/node-monitors.ts';
import { hostNamedBy, type Subjects } from '../../core/health/subjects.ts';
import { isLoginService } from '../../core/health/watched.ts';
import type { State } from '../../core/model/state.ts';
import { ALL_TARGETS } from '../../core/model/values/subject.ts';
import { dayAndTime } from '../../core/text/calendar.ts';
import { count, details, formatDuration, isoTime, shortList } from '../../core/text/format.ts';
import { milliseconds } from '../../core/text/values.ts';
import { otherPeriods, periodArgument, periodLabel } from './charts.ts';
import { afterHosts, cardButton, type HostRow, withDistinctButtons } from './host-rows.ts';
import { subjectArgument } from './subject.ts';

export const healthIncidents = (
  source: StateSource,
  subjects: Subjects,
  store: IncidentStore,
  monitors: NodeMonitors,
  clock: Clock,
): Command =>
  command({
    name: 'incidents',
    help: 'List outages, the open ones first',
    role: 'viewer',
    readOnly: true,
    args: {
      subject: subjectArgument(source),
      period: periodArgument('1m', '7d'),
    },
    run({ subject: named, period = '7d' }) {
      const subject = named ?? ALL_TARGETS;
      const ofSubject = subjects.filterFor(source.state, subject);
      const domain = hostNamedBy(source.state, subject)?.domain ?? subject;
      // An incident names the hosts that it hit, so they keep it whatever serves them now.
      const all = store
        .since(clock.now() - milliseconds(period))
        .filter((incident) => ofSubject(incident) || incident.hosts.includes(domain));
      if (all.length === 0) subjects.targets(source.state, subject);
      const open = all.filter(({ closedAt }) => closedAt === undefined);
      const namesNodes = monitors.several || new Set(all.map(({ node }) => node)).size > 1;
      const incidents = [...open, ...all.filter(({ closedAt }) => closedAt !== undefined)];
      const last = `the last ${periodLabel(period)}`;
      return {
        data: { incidents: incidents.map((one) => ({ ...incidentData(one), ...(namesNodes && { node: one.node }) })) },
        reply: {
          status: open.length > 0 ? 'error' : 'info',
          title:
            all.length > 0
              ? `${count(all.length, 'incident')} in ${last}${open.length > 0 ? `, ${open.length} open` : ''}`
              : `No incidents in ${last}`,
          rows: withDistinctButtons(
            incidents.map((incident) => incidentRow(source.state, incident, namesNodes, clock.now())),
          ),
          buttons: otherPeriods(period).map(({ label, period }) => ({
            label,
            command: 'incidents',
            args: { ...(named ? { subject: named } : {}), period },
          })),
        },
      };
    },
  });

function incidentRow(state: State, incident: Incident, namesNode: boolean, now: number): HostRow {
  const { address, hosts, reason, openedAt, closedAt, resolution, acknowledgedBy } = incident;
  const name = isLoginService(incident) || hosts.length === 0 ? nameOf(incident) : address;
  const length = formatDuration((closedAt ?? now) - openedAt);
  const [first = ''] = hosts;
  return {
    icon: closedAt ? '▫️' : '🔴',
    text: afterHosts(hosts, `${name} ${resolution ? `${resolution} after` : 'unhealthy for'} ${length}`),
    detail: details(
      dayAndTime(openedAt, now),
      namesNode ? `${reason} on ${incident.node}` : reason,
      hosts.length > 1 && `also ${shortList(hosts.slice(1), 3)}`,
      acknowledgedBy && `acknowledged by ${acknowledgedBy}`,
    ),
    button: state.host.has(first) ? cardButton(first) : undefined,
  };
}

function incidentData({
  id,
  group,
  address,
  hosts,
  reason,
  openedAt,
  closedAt,
  resolution,
  acknowledgedBy,
}: Incident): object {
  const times = { opened_at: isoTime(openedAt), closed_at: isoTime(closedAt) };
  return {
    id,
    group: isLoginService({ group }) ? '' : group,
    login_service: isLoginService({ group }),
    address,
    hosts,
    reason,
    ...times,
    resolution: resolution ?? null,
    acknowledged_by: acknowledgedBy ?? null,
  };
}
