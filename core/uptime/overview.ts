import { withCommas } from '../text/format.ts';
import type { Timeline, UptimeHistory } from './history.ts';
import { availability, knownTime, type Sample, type UpAndDown } from './sample.ts';

/** More strips than this cannot be read on a phone. */
const MAX_STRIPS = 30;

interface HostTotal extends UpAndDown {
  domain: string;
}

/** The uptime of many hosts, each by itself. */
export interface Overview {
  /** Worst first, and last those of which nothing is known. */
  hosts: HostTotal[];
  total: UpAndDown;
  /** The first of `hosts`, each with its slots of the timeline. */
  strips: (HostTotal & { slots: Sample[] })[];
  timeline: Timeline;
}

/** Makes a PNG. */
export type DrawOverview = (period: number, overview: Overview) => Promise<Buffer>;

export function overviewOf(history: UptimeHistory, domains: Iterable<string>, period: number): Overview {
  const rank = (host: UpAndDown): number => availability(host) ?? 2;
  const hosts = [...domains]
    .sort()
    .map((domain) => ({ domain, ...history.total(domain, period) }))
    .sort((a, b) => rank(a) - rank(b));
  const sum = (time: keyof UpAndDown): number => hosts.reduce((total, host) => total + host[time], 0);
  const shown = hosts.slice(0, MAX_STRIPS);
  const keys = shown.map(({ domain }) => domain);
  const timeline = history.timeline(keys, period);
  const strips = shown.map((host) => ({ ...host, slots: history.slotsOf(host.domain, timeline) }));
  return { hosts, total: { up: sum('up'), down: sum('down') }, strips, timeline };
}

/** Says what the hosts without a strip are like, if there are any. */
export function describeLeftOut({ hosts, strips }: Overview): string | undefined {
  const rest = hosts.slice(strips.length);
  const kinds = [
    [rest.filter(({ down }) => down > 0).length, 'with outages'],
    [rest.filter(({ up, down }) => up > 0 && down === 0).length, 'with no outage'],
    [rest.filter((host) => knownTime(host) === 0).length, 'unknown'],
  ] as const;
  const present = kinds.filter(([amount]) => amount > 0);
  if (present.length === 0) return undefined;
  return `Not shown: ${present.map(([amount, kind]) => `${withCommas(amount)} ${kind}`).join(', ')}`;
}
