import type { StateSource } from '../../core/changes/changes.ts';
import type { Journal } from '../../core/changes/journal.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { type Clock, DAY } from '../../core/clock.ts';
import type { Incident, IncidentStore } from '../../core/health/incidents.ts';
import { nameOf } from '../../core/health/messages.ts';
import { describeEdits } from '../../core/model/kinds.ts';
import { find } from '../../core/model/state.ts';
import type { Row } from '../../core/reply.ts';
import { hostsEditedBy } from '../../core/routing/buttons.ts';
import { count, details, formatDuration, lines, localTime, shorten } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';

const SEARCHED = { changes: 1000, days: 90 };

export const hostHistory = (source: StateSource, journal: Journal, store: IncidentStore, clock: Clock): Command =>
  command({
    name: 'host history',
    help: "List a host's changes and incidents, newest first",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    run({ domain }) {
      const [{ state }, now] = [source, clock.now()];
      find(state, 'host', domain);
      const changes = journal
        .recent(SEARCHED.changes)
        .map((change) => ({ ...change, edits: change.edits.filter((edit) => hostsEditedBy(state, edit).includes(domain)) }))
        .filter(({ edits }) => edits.length > 0);
      const incidents = store.since(now - SEARCHED.days * DAY).filter(({ hosts }) => hosts.includes(domain));
      const rows = [
        ...changes.map(({ id, at, by, edits }) => {
          const [first] = describeEdits([edits.find(({ kind }) => kind === 'host') ?? edits].flat());
          const detail = lines(details(localTime(at), by), first?.detail && shorten(first.detail, 200));
          const button = { label: `#${id}`, command: 'history', args: { change: String(id) } };
          return { at, row: { icon: first?.icon, text: `#${id} ${first?.text}`, detail, button } };
        }),
        ...incidents.map((incident) => ({ at: incident.openedAt, row: incidentRow(incident, now) })),
      ];
      return {
        data: { domain, changes: changes.map(({ id }) => id), incidents: incidents.map(({ id }) => id) },
        reply: {
          status: 'info',
          title: `History of ${domain}`,
          rows: rows.sort((a, b) => b.at - a.at).map(({ row }) => row),
          footer: `From the last ${count(SEARCHED.changes, 'change')}, and ${SEARCHED.days} days of incidents.`,
        },
      };
    },
  });

function incidentRow(incident: Incident, now: number): Row {
  const { openedAt, closedAt, reason } = incident;
  const length = formatDuration((closedAt ?? now) - openedAt);
  return {
    icon: closedAt ? '▫️' : '🔴',
    text: `${nameOf(incident)} ${closedAt ? 'failed' : 'has been failing'} for ${length}`,
    detail: details(localTime(openedAt), reason),
  };
}
