import type { Timeline } from '../../core/uptime/history.ts';
import { addSample, emptySample, knownTime } from '../../core/uptime/sample.ts';
import { chart, LEFT, latencyPlot, RIGHT } from './elements.ts';
import { availabilitySummary, knownAxis, strip, stripLegend } from './strip.ts';
import { text } from './text.ts';

const HEIGHT = 630;
const STRIP = { top: 170, bottom: 270 };
const PLOT = { top: 360, bottom: 566 };

export function uptimeSvg(title: string, period: number, timeline: Timeline): string {
  const { slots } = timeline;
  const keys = Math.max(1, timeline.keys);
  const axis = knownAxis(timeline, knownTime(slots[0] ?? emptySample()) / keys, LEFT, RIGHT);
  return chart(title, availabilitySummary(slots.reduce(addSample, emptySample()), axis.describe(period)), HEIGHT, [
    stripLegend(LEFT, STRIP.top - 18),
    text(LEFT - 14, STRIP.top + 58, 'Status', { anchor: 'end' }),
    ...strip(slots, axis, STRIP, keys),
    ...latencyPlot(slots, axis, PLOT),
    ...axis.labels(PLOT.bottom),
  ]);
}
