import { DAY, MINUTE } from '../clock.ts';
import { formatDuration } from '../text/format.ts';
import { floorTo, widthFor } from './resolutions.ts';

/** A stretch of history in slots of one width. The last slot ends early, at `to`. */
export interface Span<Slot> {
  from: number;
  to: number;
  width: number;
  /** From oldest to newest. */
  slots: Slot[];
}

/**
 * Leaves out the slots before anything was known, and gives the rest as finely as it is stored. `amountOf` says how much
 * a slot holds, and `read` gives the span of a shorter period.
 */
export function knownPart<Slot, Whole extends Span<Slot>>(
  span: Whole & Span<Slot>,
  amountOf: (slot: Slot) => number,
  read: (period: number) => Whole,
): Whole {
  const first = span.slots.findIndex((slot) => amountOf(slot) > 0);
  if (first < 0) return span;
  const from = span.from + first * span.width;
  const finer = widthFor(span.to - from) < span.width ? read(span.to - from) : undefined;
  const total = ({ slots }: Whole): number => slots.reduce((sum, slot) => sum + amountOf(slot), 0);
  // A finer history that lacks a part could hide an outage.
  if (finer && finer.width < span.width && total(finer) >= total(span)) return knownPart(finer, amountOf, read);
  return { ...span, from, slots: span.slots.slice(first) };
}

/** `24 h` or `7 d`. */
export function describePeriod(period: number): string {
  return period === DAY ? '24 h' : formatDuration(period > MINUTE ? floorTo(MINUTE, period) : period);
}
