import { percentile, type Timings } from '../../core/uptime/sample.ts';
import type { TimeAxis } from './axis.ts';
import { COLOURS } from './colours.ts';
import { FONT_FAMILY, fitted, text, widthOf } from './text.ts';

const WIDTH = 800;
export const MARGIN = 28;
/** The edges of a plot that has a scale on its left. */
export const [LEFT, RIGHT] = [130, WIDTH - MARGIN];
const MAX_SCALE_LINES = 4;

export interface Band {
  top: number;
  bottom: number;
}

/** The whole SVG, with its heading. */
export function chart(title: string, summary: string, height: number, elements: readonly string[]): string {
  const room = RIGHT - MARGIN;
  const size = widthOf(title, 36) > room ? 28 : 36;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="${FONT_FAMILY}">`,
    `<rect width="100%" height="100%" fill="${COLOURS.background}"/>`,
    text(MARGIN, 54, fitted(title, room, size), { size, fill: COLOURS.title }),
    text(MARGIN, 96, summary, { size: Math.min(28, room / widthOf(summary, 1)) }),
    ...elements,
    '</svg>',
  ].join('\n');
}

export function latencyPlot(slots: readonly Timings[], axis: TimeAxis, { top, bottom }: Band): string[] {
  const [medians, slow] = [slots.map((slot) => percentile(slot, 0.5)), slots.map((slot) => percentile(slot, 0.95))];
  // The scale is logarithmic, or one slow moment would flatten all the rest. Its ends are powers of ten.
  const powers = [...medians, ...slow].flatMap((value) => (value === undefined ? [] : Math.log10(value)));
  if (powers.length === 0)
    return [text((LEFT + RIGHT) / 2, (top + bottom) / 2, 'No answers to time', { anchor: 'middle' })];
  const low = Math.floor(Math.min(...powers));
  const decades = Math.max(1, Math.ceil(Math.max(...powers)) - low);
  const y = (value: number): number => bottom - ((Math.log10(value) - low) / decades) * (bottom - top);
  const x = (index: number): number => axis.place(index).x + axis.place(index).width / 2;
  const line = (values: (number | undefined)[], colour: string): string => {
    // A gap starts a new subpath, whose zero-length first stroke draws a lone value as a dot.
    const steps = values.map((value, index) => {
      if (value === undefined) return '';
      return values[index - 1] === undefined ? `M${x(index)} ${y(value)}h0.01` : `L${x(index)} ${y(value)}`;
    });
    const width = slots.length > 1 ? 5 : 16;
    return `<path d="${steps.join('')}" fill="none" stroke="${colour}" stroke-width="${width}" stroke-linecap="round" stroke-linejoin="round"/>`;
  };
  const every = Math.ceil(decades / MAX_SCALE_LINES);
  const marks = Array.from({ length: Math.floor(decades / every) + 1 }, (_, step) => 10 ** (low + step * every));
  const grid = (decades === 1 ? [...marks, 3 * 10 ** low] : marks).map((value) =>
    gridLine(y(value), value >= 1000 ? `${value / 1000} s` : `${Number(value.toPrecision(1))} ms`),
  );
  return [
    ...grid,
    line(slow, COLOURS.slow),
    line(medians, COLOURS.median),
    legend(LEFT, top - 22, { 'typical answer': COLOURS.median, 'slowest 5%': COLOURS.slow }),
  ];
}

export function gridLine(y: number, label: string): string {
  const line = `<path d="M${LEFT} ${y}H${RIGHT}" stroke="${COLOURS.grid}" stroke-width="2"/>`;
  return line + text(LEFT - 14, y + 8, label, { anchor: 'end' });
}

/** A row of colours, by their labels. */
export function legend(left: number, y: number, colours: Record<string, string>): string {
  let x = left;
  return Object.entries(colours)
    .map(([label, colour]) => {
      const item = box(x, 20, { top: y - 19, bottom: y + 1 }, colour) + text(x + 28, y, label);
      x += widthOf(label) + 56;
      return item;
    })
    .join('');
}

/** Its edges are crisp, or a pale seam would show between neighbours. */
export function box(x: number, width: number, { top, bottom }: Band, fill: string): string {
  return `<rect x="${x}" y="${top}" width="${width}" height="${bottom - top}" fill="${fill}" shape-rendering="crispEdges"/>`;
}

/** A slot's bar, with a gap after it if there is room. */
export function bar(axis: TimeAxis, index: number, band: Band, fill: string): string {
  const { x, width } = axis.place(index);
  return box(x, width > 9 ? width - 2 : width, band, fill);
}

/** Bad news, which is wide enough to see however short it was. It hangs below the other bars, so it needs no colour. */
export function mark(axis: TimeAxis, index: number, { top, bottom }: Band): string {
  const { x, width } = axis.place(index);
  const shown = Math.max(6, width > 9 ? width - 2 : width);
  return box(Math.min(x, axis.right - shown), shown, { top, bottom: bottom + 7 }, COLOURS.down);
}
