import { DAY, HOUR, MINUTE } from '../../core/clock.ts';
import { describePeriod, type Span } from '../../core/uptime/span.ts';
import { COLOURS } from './colours.ts';
import { text, widthOf } from './text.ts';

const DATE = { day: 'numeric', month: 'short' } as const;
const TIME = { hour: '2-digit', minute: '2-digit' } as const;
const STEPS = [
  ...[5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 4, 7, 14, 28, 56].map((days) => days * DAY),
];
/** The room that one label needs. */
const LABEL_ROOM = 105;

/** Places a span's slots between two edges, in proportion to their time. */
export class TimeAxis {
  /** `start` is where the axis begins, which may be inside the first slot. */
  constructor(
    private readonly span: Span<unknown>,
    readonly left: number,
    readonly right: number,
    readonly start = span.from,
  ) {}

  /** The part of a slot that is on the axis, with its length in time. */
  place(index: number): { x: number; width: number; length: number } {
    const { from, to, width } = this.span;
    const [begin, end] = [Math.max(this.start, from + index * width), Math.min(to, from + (index + 1) * width)];
    return { x: this.#x(begin), width: this.#x(end) - this.#x(begin), length: end - begin };
  }

  /** The period that was asked for, or as much of it as the axis covers. */
  describe(period: number): string {
    return `last ${describePeriod(Math.min(period, this.span.to - this.start))}`;
  }

  /** The start, "now", and the round times between that have room. */
  labels(y: number): string[] {
    const { to } = this.span;
    const step = STEPS.find((one) => this.#x(this.start + one) - this.left >= LABEL_ROOM) ?? Number.POSITIVE_INFINITY;
    const first = this.#name(this.start, to - this.start > 2 * DAY);
    const [least, most] = [this.left + widthOf(first) + 60, this.right - widthOf('now') - 60];
    const between = this.#roundTimes(step).filter((time) => this.#x(time) >= least && this.#x(time) <= most);
    const label = (x: number, content: string, anchor: string): string =>
      `<path d="M${x} ${y}v12" stroke="${COLOURS.label}" stroke-width="2"/>${text(x, y + 38, content, { anchor })}`;
    return [
      label(this.left, first, 'start'),
      ...between.map((time) => label(this.#x(time), this.#name(time, step >= DAY), 'middle')),
      label(this.right, 'now', 'end'),
    ];
  }

  #x(time: number): number {
    return this.left + ((time - this.start) / Math.max(1, this.span.to - this.start)) * (this.right - this.left);
  }

  #roundTimes(step: number): number[] {
    const offset = this.#isUtc ? 0 : new Date(this.start).getTimezoneOffset() * MINUTE;
    const first = Math.ceil((this.start - offset) / step) * step + offset;
    const amount = Math.ceil((this.span.to - first) / step) || 0;
    return Array.from({ length: amount }, (_, index) => first + index * step);
  }

  #name(time: number, asDate: boolean): string {
    return new Date(time).toLocaleString(
      'en-GB',
      asDate ? { ...DATE, timeZone: this.#isUtc ? 'UTC' : undefined } : TIME,
    );
  }

  /** Day slots are UTC days, which local time would name wrongly in the west. */
  get #isUtc(): boolean {
    return this.span.width === DAY;
  }
}
