import { addCounts, type Counts, emptyCounts } from '../../core/traffic/counts.ts';
import { addSample, availability, emptySample, percentile, type Sample } from '../../core/uptime/sample.ts';

const BARS = '▁▂▃▄▅▆▇█';
const MAX_COLUMNS = 60;

/** Availability and median latency as two lines of text. A dot is a time that nothing is known about. */
export function sparklines(slots: readonly Sample[]): string {
  const medians = sampleColumns(slots).map((column) => percentile(column, 0.5));
  return `up       ${availabilityLine(slots)}\nlatency  ${scaled(medians)}`;
}

export function availabilityLine(slots: readonly Sample[]): string {
  return sampleColumns(slots)
    .map((column) => bar(availability(column)))
    .join('');
}

/** Requests, errors and median response time. A dot is a time with none. */
export function trafficSparklines(slots: readonly Counts[]): string {
  const columns = inColumns(slots).map((column) => column.reduce(addCounts, emptyCounts()));
  return [
    `requests ${scaled(columns.map(({ requests }) => requests || undefined))}`,
    `errors   ${columns.map(({ requests, errors }) => bar(errors > 0 ? errors / requests : undefined)).join('')}`,
    `latency  ${scaled(columns.map((column) => percentile(column, 0.5)))}`,
  ].join('\n');
}

function sampleColumns(slots: readonly Sample[]): Sample[] {
  return inColumns(slots).map((column) => column.reduce(addSample, emptySample()));
}

function inColumns<Slot>(slots: readonly Slot[]): Slot[][] {
  const step = Math.ceil(slots.length / MAX_COLUMNS);
  return Array.from({ length: Math.ceil(slots.length / step) }, (_, index) =>
    slots.slice(index * step, (index + 1) * step),
  );
}

function scaled(values: readonly (number | undefined)[]): string {
  const largest = Math.max(...values.map((value) => value ?? 0));
  return values.map((value) => bar(value && value / largest)).join('');
}

/** Only 100% gets the full bar, so the shortest outage shows. */
function bar(share: number | undefined): string {
  return share === undefined ? '·' : BARS.charAt(Math.floor(share * (BARS.length - 1)));
}
