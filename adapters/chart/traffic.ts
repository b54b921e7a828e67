import { DAY, HOUR } from '../../core/clock.ts';
import { count, formatDuration } from '../../core/text/format.ts';
import { errorPercent } from '../../core/traffic/counts.ts';
import type { Traffic } from '../../core/traffic/history.ts';
import { TimeAxis } from './axis.ts';
import { COLOURS } from './colours.ts';
import { type Band, bar, chart, gridLine, LEFT, latencyPlot, legend, mark, RIGHT } from './elements.ts';

const HEIGHT = 664;
const BARS = { top: 180, bottom: 360 };
const PLOT = { top: 440, bottom: 600 };
const SHORT = { notation: 'compact' } as const;

export function trafficSvg(title: string, period: number, traffic: Traffic): string {
  const { total, slots } = traffic;
  const axis = new TimeAxis(traffic, LEFT, RIGHT);
  const errors = total.errors > 0 && `${errorPercent(total)} errors`;
  const summary = [count(total.requests, 'request'), errors, axis.describe(period)].filter(Boolean).join(', ');
  return chart(title, summary, HEIGHT, [
    ...requestBars(traffic, axis),
    ...latencyPlot(slots, axis, PLOT),
    ...axis.labels(PLOT.bottom),
  ]);
}

function requestBars({ slots, width }: Traffic, axis: TimeAxis): string[] {
  const most = roundUp(Math.max(...slots.map(({ requests }) => requests)));
  const y = (amount: number): number => BARS.bottom - (amount / most) * (BARS.bottom - BARS.top);
  // A single request or error can still be seen.
  const upTo = (amount: number): Band => ({ ...BARS, top: Math.min(y(amount), BARS.bottom - 4) });
  const each = { [HOUR]: 'an hour', [DAY]: 'a day' }[width] ?? `in ${formatDuration(width)}`;
  return [
    ...[0, most / 2, most].map((amount) => gridLine(y(amount), amount.toLocaleString('en', SHORT))),
    ...slots.flatMap(({ requests }, index) => (requests > 0 ? bar(axis, index, upTo(requests), COLOURS.requests) : [])),
    ...slots.flatMap(({ errors }, index) => (errors > 0 ? mark(axis, index, upTo(errors)) : [])),
    legend(LEFT, BARS.top - 22, { [`requests ${each}`]: COLOURS.requests, 'errors (5xx)': COLOURS.down }),
  ];
}

/** To a round number whose half is round too. */
function roundUp(amount: number): number {
  const unit = 2 * 10 ** Math.floor(Math.log10(Math.max(1, amount / 2)));
  return Math.max(1, Math.ceil(amount / unit)) * unit;
}
