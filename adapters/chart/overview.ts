import { count } from '../../core/text/format.ts';
import { describeLeftOut, type Overview } from '../../core/uptime/overview.ts';
import { availability, emptySample, knownTime, percent } from '../../core/uptime/sample.ts';
import { describePeriod } from '../../core/uptime/span.ts';
import { COLOURS } from './colours.ts';
import { chart, MARGIN, RIGHT } from './elements.ts';
import { availabilitySummary, knownAxis, strip, stripLegend } from './strip.ts';
import { fitted, TEXT_SIZE, text, widthOf } from './text.ts';

const TOP = 160;
const FIGURE_ROOM = 125;
const MAX_NAME_ROOM = 330;
const MAX_ROOMY = 10;

/** Where a host's parts go, counted from the top of its row. */
interface Layout {
  height: number;
  size: number;
  baseline: number;
  nameRoom: number;
  strip: { left: number; right: number; top: number; bottom: number };
}

/** A few hosts have their name above a strip of the whole width. */
const ROOMY: Layout = {
  height: 92,
  size: 28,
  baseline: 34,
  nameRoom: RIGHT - MARGIN - FIGURE_ROOM - 20,
  strip: { left: MARGIN, right: RIGHT, top: 46, bottom: 82 },
};

/** Many have one line each, which keeps 30 within the 1,280 pixels that Telegram scales a photo to. */
function compact(names: readonly string[]): Layout {
  const nameRoom = Math.min(MAX_NAME_ROOM, Math.max(...names.map((name) => widthOf(name))));
  const edges = { left: MARGIN + nameRoom + 12, right: RIGHT - FIGURE_ROOM };
  return { height: 34, size: TEXT_SIZE, baseline: 24, nameRoom, strip: { ...edges, top: 4, bottom: 27 } };
}

export function overviewSvg(period: number, overview: Overview): string {
  const { hosts, total, strips, timeline } = overview;
  const roomy = strips.length <= MAX_ROOMY;
  const domains = strips.map(({ domain }) => domain);
  const suffix = roomy ? '' : suffixToDrop(domains);
  const nameOf = (domain: string): string => domain.slice(0, domain.length - suffix.length);
  const { height, size, baseline, nameRoom, strip: place } = roomy ? ROOMY : compact(domains.map(nameOf));
  const earliest = Math.max(0, ...strips.map(({ slots }) => knownTime(slots[0] ?? emptySample())));
  const axis = knownAxis(timeline, earliest, place.left, place.right);
  const rows = strips.flatMap((host, index) => {
    const y = TOP + index * height;
    const fill = host.down > 0 ? COLOURS.down : COLOURS.label;
    return [
      text(MARGIN, y + baseline, fitted(nameOf(host.domain), nameRoom, size), { size, fill: COLOURS.title }),
      text(RIGHT, y + baseline, percent(availability(host)), { size, fill, anchor: 'end' }),
      ...strip(host.slots, axis, { top: y + place.top, bottom: y + place.bottom }),
    ];
  });
  const bottom = TOP + strips.length * height + 2;
  const leftOut = describeLeftOut(overview);
  const title = leftOut ? `The worst ${strips.length} of ${count(hosts.length, 'host')}` : count(hosts.length, 'host');
  // The hosts that are left out may be known for longer than the axis shows.
  const covered = leftOut ? `last ${describePeriod(period)}` : axis.describe(period);
  return chart(title, availabilitySummary(total, covered), bottom + (leftOut ? 96 : 60), [
    stripLegend(MARGIN, TOP - 18),
    suffix && text(RIGHT, TOP - 18, fitted(`in ${suffix.slice(1)}`, MAX_NAME_ROOM), { anchor: 'end' }),
    ...rows,
    ...axis.labels(bottom),
    leftOut
      ? text(MARGIN, bottom + 78, leftOut, { size: Math.min(TEXT_SIZE, (RIGHT - MARGIN) / widthOf(leftOut, 1)) })
      : '',
  ]);
}

/** The `.example.com` that all the names end in, if some would not fit with it. */
function suffixToDrop(domains: readonly string[]): string {
  if (domains.every((domain) => widthOf(domain) <= MAX_NAME_ROOM * 0.75)) return '';
  const labels = domains[0]?.split('.') ?? [];
  const suffixes = labels.slice(1).map((_, index) => `.${labels.slice(index + 1).join('.')}`);
  return suffixes.find((suffix) => domains.every((domain) => domain.endsWith(suffix))) ?? '';
}
