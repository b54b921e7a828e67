import type { Result } from '../../core/chat/command.ts';
import type { FailingHost } from '../../core/health/failing-hosts.ts';
import type { HealthReport, HealthReporter } from '../../core/health/report.ts';
import type { TargetHealth } from '../../core/health/target-health.ts';
import { countStatuses, describeStatusCounts, HEALTH_ICONS } from '../../core/health/verdict.ts';
import type { Row } from '../../core/reply.ts';
import { count, details, formatDuration, sentences } from '../../core/text/format.ts';
import { afterHosts, cardButton, type HostRow, withDistinctButtons } from './host-rows.ts';

export function healthResult(
  health: HealthReporter,
  report: HealthReport,
  subject: string | undefined,
  now: number,
): Result {
  const watched = [...report.targets, ...report.login_services];
  const tally = countStatuses(watched.filter((target) => target.enabled).map((target) => target.status));
  const failing = health.failingHosts(report).map((host) => ({ ...failingRow(host), button: cardButton(host.domain) }));
  return {
    data: report,
    reply: {
      status: tally.unhealthy + failing.length > 0 ? 'error' : tally.unknown > 0 || tally.healthy === 0 ? 'info' : 'ok',
      title: `${subject?.replace(/^#/, 'Alert #') ?? 'Targets'}: ${describeStatusCounts(tally)}`,
      rows: withDistinctButtons([
        ...failing,
        ...healthRows(report, now, (target) => rowAfterHosts(health, target, now)),
      ]),
      footer: staleNote(health),
      buttons: watched.length > 0 ? [{ label: 'Check now', command: 'check', args: subject ? { subject } : {} }] : [],
    },
  };
}

export function rowAfterHosts(health: HealthReporter, target: TargetHealth, now: number): HostRow {
  const hosts = health.hostsOf(target);
  const row = targetRow(target, now, hosts);
  return { ...row, text: afterHosts(hosts, row.text), button: hosts[0] ? cardButton(hosts[0]) : undefined };
}

export function failingRows(health: HealthReporter, report: HealthReport): Row[] {
  return health.failingHosts(report).map(failingRow);
}

function failingRow({ domain, share }: FailingHost): Row {
  return { icon: HEALTH_ICONS.unhealthy, text: `${domain} is failing requests`, detail: share };
}

/** A login service leads if it is not healthy, since it then matters more than any one target. */
export function healthRows(
  { targets, login_services }: HealthReport,
  now: number,
  rowOf = (target: TargetHealth): HostRow => targetRow(target, now),
): HostRow[] {
  const loginRows = (healthy: boolean): Row[] =>
    login_services
      .filter(({ status }) => (status === 'healthy') === healthy)
      .map((login) => ({ ...targetRow(login, now), text: `Login service ${login.address} ${login.status}` }));
  return [...loginRows(false), ...targets.map(rowOf), ...loginRows(true)];
}

/** Its group is left out if it is among the names that the reader sees already. */
export function targetRow(target: TargetHealth, now: number, named: readonly string[] = []): Row {
  const place = details(
    !named.includes(target.target_group_id) && target.target_group_id,
    target.weight !== 1 && `weight ${target.weight}`,
  );
  if (!target.enabled) return { icon: '⏸️', text: `${target.address} disabled`, detail: place };
  const checked = target.last_checked_at && `checked ${formatDuration(now - Date.parse(target.last_checked_at))} ago`;
  const answer = target.last_status_code !== null && `HTTP ${target.last_status_code} in ${target.latency_ms} ms`;
  const traffic = details(
    target.num_requests > 0 && `${target.num_requests} in flight`,
    target.num_fails > 0 && count(target.num_fails, 'failed request'),
  );
  return {
    icon: HEALTH_ICONS[target.status],
    text: `${target.address} ${target.status}${target.in_rotation === false ? ', out of rotation' : ''}`,
    detail: [
      details(place, target.reason ?? undefined, rotationNote(target)),
      details(answer, checked ?? undefined, traffic),
    ]
      .filter(Boolean)
      .join('\n'),
  };
}

function rotationNote({ status, in_rotation }: TargetHealth): string | undefined {
  if (status === 'unhealthy') return in_rotation === null ? "out of rotation while it fails Caddy's check" : undefined;
  return in_rotation === false ? 'returns once it has stayed well' : undefined;
}

export function staleNote(health: HealthReporter): string | undefined {
  return sentences(
    ...health
      .staleViews()
      .map(
        ({ node, age }) =>
          `Caddy${node ? ` on ${node}` : ''} is not answering. Its last view is ${formatDuration(age)} old.`,
      ),
  );
}
