import type { Certificates } from '../../core/certificates/monitor.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command, type Result } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { distinct } from '../../core/collections.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import { type Silences, silencedUntil } from '../../core/health/silences.ts';
import { findHost } from '../../core/model/host-lookup.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { publicHost } from '../../core/model/placement.ts';
import { allRoutes } from '../../core/model/routes.ts';
import type { State } from '../../core/model/state.ts';
import { urlOf } from '../../core/nodes/listeners.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { problemOf } from '../../core/nodes/status.ts';
import { caddyOn } from '../../core/nodes/wording.ts';
import type { Button } from '../../core/reply.ts';
import { isoTime, lines, localTime, shortList } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';
import { severity } from '../cert/status.ts';
import { failingRows, healthRows, staleNote, targetRow } from '../health/rows.ts';
import {
  cardButtons,
  describeCertificate,
  describeMaintenance,
  describeProtections,
  describeSource,
  describeState,
  describeUpstream,
  fieldsFrom,
} from './card.ts';
import { describePlacement } from './placement.ts';
import { protectionsOf } from './protections.ts';

export const hostShow = (
  source: StateSource,
  health: HealthReporter,
  silences: Silences,
  certificates: Certificates,
  nodes: Nodes,
  clock: Clock,
): Command =>
  command({
    name: 'host show',
    help: "Show a host's state, certificate and protections",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    async run({ domain: name }): Promise<Result> {
      const { state } = source;
      const host = findHost(state, name);
      const { domain, redirect } = host;
      const [report, certificate, protections] = await Promise.all([
        health.report(domain),
        certificates.inspectName(host.domain),
        protectionsOf(state, host, nodes),
      ]);
      const { targets, login_services } = report;
      const [now, condition, caddyProblem] = [clock.now(), health.conditionOf(host), describeNodeProblems(nodes, host)];
      const silenced = silencedUntil(state, host, silences.inForce());
      const hasProblem =
        condition === 'degraded' ||
        caddyProblem !== undefined ||
        protections.some(({ problem }) => problem) ||
        (certificate !== undefined && severity(certificate, now) > 0);
      return {
        data: { ...publicHost(host), condition, silenced_until: isoTime(silenced), targets, login_services },
        reply: {
          status: condition === 'down' ? 'error' : hasProblem ? 'warning' : 'info',
          title: `${domain} ${describeState(condition, certificate, now)}`,
          text: caddyProblem,
          fields: fieldsFrom({
            Address: urlOf(host, nodes.portsOf(host)),
            Nodes: !nodes.onlyLocal && describePlacement(host),
            'Other names': shortList(host.aliases),
            Upstream: !redirect && describeUpstream(state, host),
            'Redirects to': redirect && `${redirect.url} (${redirect.code})`,
            Routes: shortList(distinct(allRoutes(host).map(({ path }) => path)).sort()),
            Certificate: lines(describeCertificate(certificate, now), describeSource(state, host, certificate)),
            Protection: describeProtections(protections),
            Maintenance: describeMaintenance(host),
            Alerts: silenced !== undefined && `silenced until ${localTime(silenced)}`,
          }),
          rows: [
            ...failingRows(health, report),
            ...healthRows(report, now, (target) => targetRow(target, now, [host.domain])),
          ],
          footer: staleNote(health),
          back: { command: 'host list' },
          buttons: cardButtons(host, endSilenceButtons(state, host, silences)),
        },
      };
    },
  });

function describeNodeProblems(nodes: Nodes, host: Host): string | undefined {
  if (nodes.of(host).length === 0) return 'No node serves it.';
  return lines(
    ...nodes.of(host).map((node) => {
      const problem = problemOf(node);
      return problem && `${caddyOn(nodes, node.name)} does not run the wanted config: ${problem}`;
    }),
  );
}

/** A silence for more than this host is ended from the list, which shows what else it covers. */
function endSilenceButtons(state: State, host: Host, silences: Silences): Button[] {
  const active = new Set(silences.active().map(({ subject }) => subject));
  const mutes = silences.inForce().filter((mute) => silencedUntil(state, host, [mute]) !== undefined);
  const [silence, another] = mutes.filter(({ subject }) => active.has(subject));
  if (!silence) return mutes.length > 0 ? [{ label: 'Quiet windows', command: 'window list' }] : [];
  return silence.host === host.domain && !another
    ? [{ label: 'End silence', command: 'silence remove', args: { subject: silence.subject } }]
    : [{ label: 'Silences', command: 'silence list' }];
}
