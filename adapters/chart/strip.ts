import type { Timeline } from '../../core/uptime/history.ts';
import { availability, knownTime, percent, type UpAndDown } from '../../core/uptime/sample.ts';
import { TimeAxis } from './axis.ts';
import { COLOURS } from './colours.ts';
import { type Band, bar, legend, mark } from './elements.ts';

/** Begins where the known time does. `first` is how much of the first slot is known. */
export function knownAxis(timeline: Timeline, first: number, left: number, right: number): TimeAxis {
  const { from, to, width } = timeline;
  return new TimeAxis(timeline, left, right, first > 0 ? Math.max(from, Math.min(to, from + width) - first) : from);
}

export function availabilitySummary(total: UpAndDown, period: string): string {
  return `${knownTime(total) > 0 ? `${percent(availability(total))} available` : 'Nothing known'}, ${period}`;
}

/** A bar for each slot, coloured only as far as its time is known. `keys` is how many keys' time a slot adds up. */
export function strip(slots: readonly UpAndDown[], axis: TimeAxis, band: Band, keys = 1): string[] {
  const height = band.bottom - band.top;
  const filled = (index: number, time: number, least: number): Band => {
    const share = Math.min(1, time / Math.max(1, axis.place(index).length * keys));
    return { ...band, top: band.bottom - Math.max(least, share * height) };
  };
  return [
    ...slots.map((_, index) => bar(axis, index, band, COLOURS.grid)),
    ...slots.flatMap((slot, index) =>
      slot.up > 0 ? bar(axis, index, filled(index, knownTime(slot), 2), COLOURS.up) : [],
    ),
    // Last, so that no neighbour covers one.
    ...slots.flatMap(({ down }, index) => (down > 0 ? mark(axis, index, filled(index, down, 10)) : [])),
  ];
}

export function stripLegend(x: number, y: number): string {
  return legend(x, y, { up: COLOURS.up, down: COLOURS.down, unknown: COLOURS.grid });
}
