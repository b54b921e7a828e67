import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command, type Result } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import { nameOf } from '../../core/health/messages.ts';
import type { NodeMonitors } from '../../core/health/node-monitors.ts';
import {
  hostNamedBy,
  type NodeTarget,
  nodeTargetKey,
  type Subjects,
  type TargetRef,
} from '../../core/health/subjects.ts';
import { isLoginService, watchedGroupsOf } from '../../core/health/watched.ts';
import type { State } from '../../core/model/state.ts';
import { ALL_TARGETS } from '../../core/model/values/subject.ts';
import type { Button, Reply, Row } from '../../core/reply.ts';
import { formatDuration, isoTime } from '../../core/text/format.ts';
import { milliseconds } from '../../core/text/values.ts';
import type { DrawUptime, Uptime, UptimeHistory } from '../../core/uptime/history.ts';
import { type DrawOverview, type Overview, overviewOf } from '../../core/uptime/overview.ts';
import { availability, knownTime, percent, percentiles } from '../../core/uptime/sample.ts';
import { choice, optional } from '../arguments.ts';
import {
  CAPTION_ROWS,
  captionName,
  isTerminal,
  otherPeriods,
  periodArgument,
  picture,
  responseTime,
} from './charts.ts';
import { sparklines } from './sparkline.ts';
import { subjectArgument } from './subject.ts';
import { overviewReply, uptimeRow, uptimeTitle } from './uptime-overview.ts';

export const healthUptime = (
  source: StateSource,
  subjects: Subjects,
  monitors: NodeMonitors,
  history: UptimeHistory,
  drawUptime: DrawUptime,
  drawOverview: DrawOverview,
): Command =>
  command({
    name: 'uptime',
    help: 'Show how available every host was, or one, with a chart',
    role: 'viewer',
    readOnly: true,
    args: {
      subject: subjectArgument(source),
      period: periodArgument('10m', '1d'),
      by: optional(
        choice(['host', 'target'], 'Whose time to count. Default: host for a host or all, otherwise target'),
      ),
    },
    async run({ subject: named, period = '1d', by }, { place }): Promise<Result> {
      const { state } = source;
      const subject = named ?? ALL_TARGETS;
      const length = milliseconds(period);
      const watched = subjects.watched(state, subject);
      const targets = watched.flatMap((target) => monitors.onEachNode(target));
      const host = by === 'target' ? undefined : hostNamedBy(state, subject);
      const periods = otherPeriods(period).map(
        ({ label, period }): Button => ({
          label,
          command: 'uptime',
          args: { ...(named ? { subject: named } : {}), period, ...(by ? { by } : {}) },
        }),
      );

      if (!host && (by === 'host' || (subject === ALL_TARGETS && !by))) {
        const domains = domainsNeeding(state, subject, watched);
        const overview = overviewOf(history, domains, length);
        const name = subject === ALL_TARGETS ? 'All hosts' : `Hosts of ${subject}`;
        const reply = await overviewReply(overview, name, period, place, drawOverview);
        const pick: Button = { label: 'One host…', command: 'uptime', args: { period }, ask: 'subject' };
        const add: Button = { label: 'Add a host', command: 'host add', style: 'primary' };
        // The totals that scripts read take every latency into account, which is too slow to do for nobody.
        const totals = isInteractive(place) ? undefined : history.report(by ? domains : keysOf(targets), length);
        return {
          data: totals && { ...dataOf(subject, totals), hosts: hostsData(overview) },
          reply: { ...reply, buttons: state.host.size > 0 ? [...periods, pick] : [add] },
        };
      }

      const keys = host ? [host.domain] : keysOf(targets);
      const uptime = history.report(keys, length);
      const name = host?.domain ?? (uptime.byKey.size > 1 ? `Targets of ${subject}` : subject);
      const timeline = history.timeline(keys, length);
      const parts = host
        ? targetsOfHost(uptime, targets, history.report(targets.map(nodeTargetKey), length), monitors.several)
        : addedTargets(targets, uptime, monitors.several);
      return {
        data: dataOf(subject, uptime),
        reply: {
          status: 'info',
          title: uptimeTitle(name, uptime.total, period),
          text: isTerminal(place) ? sparklines(timeline.slots) : undefined,
          fields: fieldsOf(uptime),
          ...parts,
          files: await picture(place, 'uptime.png', () => drawUptime(name, length, timeline)),
          buttons: [
            ...periods,
            ...(uptime.total.down > 0 ? [{ label: 'Outages', command: 'incidents', args: { subject, period } }] : []),
          ],
        },
      };
    },
  });

type Parts = Pick<Reply, 'rows' | 'footer'>;

/** The hosts that need any of these targets. */
function domainsNeeding(state: State, subject: string, targets: readonly TargetRef[]): string[] {
  const groups = new Set(targets.map(({ group }) => group));
  return [...state.host.values()]
    .filter((host) => subject === ALL_TARGETS || watchedGroupsOf(host).some((group) => groups.has(group)))
    .map(({ domain }) => domain);
}

/** Login services count only where the subject names nothing else. */
function keysOf(watched: readonly NodeTarget[]): string[] {
  const targets = watched.every(isLoginService) ? watched : watched.filter((target) => !isLoginService(target));
  return targets.map(nodeTargetKey);
}

/** A host's present targets are listed, unless they would only repeat its figure. */
function targetsOfHost(own: Uptime, targets: readonly NodeTarget[], theirs: Uptime, namesNodes: boolean): Parts {
  const sameFigure = percent(availability(theirs.total)) === percent(availability(own.total));
  if (theirs.byKey.size === 0 || (theirs.byKey.size === 1 && sameFigure)) return {};
  const footer = 'A host is available while its visitors are served. Its present targets have their own figures.';
  return { rows: worstTargets(targets, theirs, namesNodes), footer };
}

function addedTargets(targets: readonly NodeTarget[], uptime: Uptime, namesNodes: boolean): Parts {
  if (uptime.byKey.size < 2) return {};
  return {
    rows: worstTargets(targets, uptime, namesNodes),
    footer: `The time of ${uptime.byKey.size} targets, added up.`,
  };
}

function worstTargets(targets: readonly NodeTarget[], { byKey }: Uptime, namesNodes: boolean): Row[] {
  return targets
    .flatMap((target) => {
      const sample = byKey.get(nodeTargetKey(target));
      const name = isLoginService(target)
        ? captionName(nameOf(target))
        : `${captionName(target.group)} · ${captionName(target.address)}`;
      return sample ? [{ name: namesNodes ? `${name} on ${captionName(target.node)}` : name, sample }] : [];
    })
    .sort((a, b) => b.sample.down - a.sample.down)
    .slice(0, CAPTION_ROWS)
    .map(({ name, sample }) => uptimeRow(name, sample));
}

function fieldsOf({ total, unknown }: Uptime): Reply['fields'] {
  const partlyKnown = knownTime(total) > 0 && percent(unknown) !== percent(0);
  return [
    ...(total.down > 0 ? [{ name: 'Down', value: formatDuration(total.down) }] : []),
    ...(partlyKnown ? [{ name: 'Unknown', value: `${percent(unknown)} of the period, which is not counted` }] : []),
    ...responseTime(total),
  ];
}

/** The field names are public: scripts read them. */
function dataOf(subject: string, { from, to, total, unknown }: Uptime): object {
  return {
    subject,
    from: isoTime(from),
    to: isoTime(to),
    availability: availability(total) ?? null,
    unknown,
    down_ms: total.down,
    latency_ms: percentiles(total),
  };
}

function hostsData({ hosts }: Overview): object[] {
  return hosts.map((host) => ({ host: host.domain, availability: availability(host) ?? null, down_ms: host.down }));
}
