import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { hostFor } from '../../core/model/host-lookup.ts';
import { isSettingOn } from '../../core/model/setting.ts';
import { find, type State } from '../../core/model/state.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Button, Field, Reply } from '../../core/reply.ts';
import { count, details, isoTime, lines, sentences, withCommas } from '../../core/text/format.ts';
import { milliseconds } from '../../core/text/values.ts';
import { type Counts, errorPercent, errorShare } from '../../core/traffic/counts.ts';
import { ALL_HOSTS, type DrawTraffic, type TrafficHistory, UNKNOWN_NAMES } from '../../core/traffic/history.ts';
import { COUNTING_OFF } from '../../core/traffic/status.ts';
import { percentile, percentiles } from '../../core/uptime/sample.ts';
import { choice, knownHost, optional, optionalPositional } from '../arguments.ts';
import {
  CAPTION_ROWS,
  captionName,
  isTerminal,
  otherPeriods,
  periodArgument,
  periodLabel,
  picture,
  responseTime,
} from '../health/charts.ts';
import { cardButton, type HostRow } from '../health/host-rows.ts';
import { catchUpOnLogs, missingLogs, requireAnyLog } from '../health/node-logs.ts';
import { trafficSparklines } from '../health/sparkline.ts';

const RANKED = 20;

type Order = 'requests' | 'errors';

export const trafficShow = (
  source: StateSource,
  nodes: Nodes,
  history: TrafficHistory,
  draw: DrawTraffic,
  clock: Clock,
): Command =>
  command({
    name: 'traffic',
    help: 'Show requests, errors and response times, for one host or all, with a chart',
    role: 'viewer',
    readOnly: true,
    args: {
      host: optionalPositional(knownHost(source)),
      period: periodArgument('10m', '1d'),
      by: optional(choice(['requests', 'errors'], 'What the hosts are ranked by. Default: requests')),
    },
    async run({ host: name, period = '1d', by = 'requests' }, { place }) {
      requireAnyLog(nodes, "Traffic is counted from Caddy's log, which is not shared.");
      await catchUpOnLogs(nodes, clock);
      const { state } = source;
      const host = name && (hostFor(state, name) ?? find(state, 'host', name)).domain;
      const length = milliseconds(period);
      const traffic = history.report(host ?? ALL_HOSTS, length);
      const { total } = traffic;
      const ranking = host ? undefined : rank(state, history, length, by);
      const title = host ?? 'All hosts';
      const gaps = whyNotCounted(state, nodes, history);
      const timeline = total.requests > 0 ? history.timeline(host ?? ALL_HOSTS, length) : undefined;
      return {
        data: {
          host: host ?? null,
          from: isoTime(traffic.from),
          to: isoTime(traffic.to),
          counting: gaps === undefined,
          ...dataOf(total),
          ...(ranking && {
            hosts: ranking.top.map(({ host, counts }) => ({ host, ...dataOf(counts) })),
            unknown_names: ranking.unknown,
          }),
        },
        reply: {
          status: gaps ? 'warning' : 'info',
          title: `${captionName(title)}: ${timeline ? count(total.requests, 'request') : 'no requests counted'}, last ${periodLabel(period)}`,
          text: lines(gaps, timeline && isTerminal(place) && trafficSparklines(timeline.slots)),
          fields: fieldsOf(total),
          ...(ranking && rankingList(ranking, place.capabilities ? CAPTION_ROWS : RANKED)),
          files: timeline && (await picture(place, 'traffic.png', () => draw(title, length, timeline))),
          buttons: buttonsFor(host, period, by, total),
        },
      };
    },
  });

interface Ranking {
  top: { host: string; counts: Counts }[];
  /** How many more hosts had requests. */
  others: number;
  /** Requests for names that no host has. */
  unknown: number;
}

function rank(state: State, history: TrafficHistory, period: number, by: Order): Ranking {
  const totals = history.totals(period);
  const hosts = totals
    .filter(({ host }) => state.host.has(host))
    .sort((a, b) => b[by] - a[by] || b.requests - a.requests);
  return {
    top: hosts.slice(0, RANKED).map(({ host }) => ({ host, counts: history.report(host, period).total })),
    others: Math.max(0, hosts.length - RANKED),
    unknown: totals.find(({ host }) => host === UNKNOWN_NAMES)?.requests ?? 0,
  };
}

function rankingList({ top, others, unknown }: Ranking, shown: number): Pick<Reply, 'rows' | 'footer'> {
  const more = others + top.slice(shown).length;
  return {
    rows: top.slice(0, shown).map(({ host, counts }) => rowOf(host, counts)),
    footer: sentences(
      more > 0 && `${count(more, 'more host')} had requests.`,
      unknown > 0 && `Not included: ${count(unknown, 'request')} for names that no host has.`,
    ),
  };
}

function whyNotCounted(state: State, nodes: Nodes, { problem }: TrafficHistory): string | undefined {
  return sentences(
    !isSettingOn(state, 'traffic.count') && COUNTING_OFF,
    ...nodes
      .all()
      .flatMap(({ log }) => log?.status() ?? [])
      .map(({ name, detail }) => `${name}: ${detail}`),
    missingLogs(nodes),
    problem && `New requests are missing here, because the database cannot be written (${problem}).`,
  );
}

/** The field names are public: scripts read them. */
function dataOf(counts: Counts): object {
  const { requests, errors, clientErrors } = counts;
  return {
    requests,
    errors,
    client_errors: clientErrors,
    error_share: errorShare(counts),
    latency_ms: percentiles(counts),
  };
}

function fieldsOf(counts: Counts): Field[] {
  const { errors, clientErrors } = counts;
  return [
    ...(errors > 0 ? [{ name: 'Errors (5xx)', value: `${withCommas(errors)}, ${errorPercent(counts)}` }] : []),
    ...(clientErrors > 0 ? [{ name: 'Client errors (4xx)', value: withCommas(clientErrors) }] : []),
    ...responseTime(counts),
  ];
}

function rowOf(host: string, counts: Counts): HostRow {
  const slow = percentile(counts, 0.95);
  return {
    text: captionName(host),
    detail: details(
      count(counts.requests, 'request'),
      counts.errors > 0 && `${errorPercent(counts)} errors`,
      slow !== undefined && `95% within ${slow} ms`,
    ),
    button: cardButton(host),
  };
}

function buttonsFor(host: string | undefined, shown: string, by: Order, { requests, errors }: Counts): Button[] {
  const periods = otherPeriods(shown).map(
    ({ label, period }): Button => ({ label, command: 'traffic', args: host ? { host, period } : { by, period } }),
  );
  const log: Button = { label: 'Errors', command: 'logs', args: host ? { host } : {} };
  if (host) return errors > 0 ? [...periods, log] : periods;
  const order: Button =
    by === 'errors'
      ? { label: 'Busiest', command: 'traffic', args: { by: 'requests', period: shown } }
      : { label: 'Most errors', command: 'traffic', args: { by: 'errors', period: shown } };
  const pick: Button = { label: 'One host…', command: 'traffic', args: { period: shown }, ask: 'host' };
  return [...periods, ...(errors > 0 ? [log, order] : []), ...(requests > 0 ? [pick] : [])];
}
