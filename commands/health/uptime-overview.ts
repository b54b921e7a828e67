import type { Place } from '../../core/chat/request.ts';
import type { Reply, Row } from '../../core/reply.ts';
import { count, details, formatDuration, sentences, withCommas } from '../../core/text/format.ts';
import { milliseconds } from '../../core/text/values.ts';
import { type DrawOverview, describeLeftOut, type Overview } from '../../core/uptime/overview.ts';
import { availability, knownTime, percent, type UpAndDown } from '../../core/uptime/sample.ts';
import { CAPTION_ROWS, captionName, isTerminal, periodLabel, picture } from './charts.ts';
import { cardButton } from './host-rows.ts';
import { availabilityLine } from './sparkline.ts';

export function uptimeTitle(name: string, total: UpAndDown, period: string): string {
  const share = knownTime(total) > 0 ? `${percent(availability(total))} available` : 'nothing known yet';
  return `${captionName(name)}: ${share}, last ${periodLabel(period)}`;
}

export function uptimeRow(name: string, total: UpAndDown): Row {
  return {
    text: name,
    detail: details(percent(availability(total)), total.down > 0 && `down ${formatDuration(total.down)}`),
  };
}

/** A strip for each host, with the worst outages beneath. */
export async function overviewReply(
  overview: Overview,
  name: string,
  period: string,
  place: Place,
  draw: DrawOverview,
): Promise<Reply> {
  const { hosts, total, strips } = overview;
  if (hosts.length === 0) return { status: 'info', title: 'There are no hosts to watch yet' };
  const hit = hosts.filter(({ down }) => down > 0);
  const unknown = hosts.filter((host) => knownTime(host) === 0);
  const leftOut = describeLeftOut(overview);
  return {
    status: 'info',
    title: uptimeTitle(name, total, period),
    text: sentences(
      hit.length > 0 && `${withCommas(hit.length)} of ${count(hosts.length, 'host')} had an outage.`,
      hit.length === 0 && knownTime(total) > 0 && 'No outage was seen.',
      unknown.length > 0 && `Nothing is known of ${count(unknown.length, 'host')}.`,
    ),
    rows: isTerminal(place)
      ? strips.map((host) => {
          const { text, detail } = uptimeRow(host.domain, host);
          return { text: details(text, detail), detail: availabilityLine(host.slots) };
        })
      : hit
          .slice(0, CAPTION_ROWS)
          .map((host) => ({ ...uptimeRow(captionName(host.domain), host), button: cardButton(host.domain) })),
    footer: sentences('Only the time that is known counts.', leftOut && `${leftOut}.`),
    files: await picture(place, 'uptime.png', () => draw(milliseconds(period), overview)),
  };
}
