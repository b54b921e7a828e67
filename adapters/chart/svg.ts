import { DAY } from '../../core/clock.ts';
import { localTime, shorten } from '../../core/text/format.ts';
import { escapeMarkup } from '../../core/text/markup.ts';
import type { Uptime } from '../../core/uptime/history.ts';
import { availability, percent, percentile } from '../../core/uptime/sample.ts';

// A phone shows this at about half size, hence the large type.
const [WIDTH, HEIGHT] = [800, 640];
const [LEFT, RIGHT] = [130, 764];
const STRIP = { top: 140, height: 76 };
const PLOT = { top: 330, bottom: 570 };
const COLOURS = {
  paper: '#ffffff',
  ink: '#1f2328',
  faint: '#59636e',
  grid: '#d8dee4',
  up: '#2da44e',
  down: '#cf222e',
  median: '#0969da',
  slow: '#bc4c00',
};

export const FONT_FAMILY = 'DejaVu Sans';

export function uptimeSvg(title: string, period: string, uptime: Uptime): string {
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" font-family="${FONT_FAMILY}">`,
    `<rect width="100%" height="100%" fill="${COLOURS.paper}"/>`,
    text(36, 58, shorten(title, 34), { size: 36, fill: COLOURS.ink }),
    text(36, 104, `${percent(availability(uptime.total))} available, last ${period}`, { size: 28 }),
    ...statusStrip(uptime),
    ...latencyPlot(uptime),
    ...timeAxis(uptime),
    '</svg>',
  ].join('\n');
}

function statusStrip({ slots }: Uptime): string[] {
  const step = (RIGHT - LEFT) / slots.length;
  const bars = slots.flatMap((slot, index) => {
    const bar = (fill: string, height: number): string =>
      `<rect x="${LEFT + index * step}" y="${STRIP.top + STRIP.height - height}" width="${step * (step > 6 ? 0.85 : 1)}" height="${height}" fill="${fill}"/>`;
    const share = availability(slot);
    if (share === undefined) return bar(COLOURS.grid, STRIP.height);
    // The shortest outage still gets a mark that can be seen.
    return [
      bar(COLOURS.up, STRIP.height),
      share < 1 ? bar(COLOURS.down, Math.max(14, (1 - share) * STRIP.height)) : '',
    ];
  });
  const below = STRIP.top + STRIP.height + 38;
  return [
    text(LEFT - 14, STRIP.top + 46, 'Status', { anchor: 'end' }),
    ...bars,
    ...[
      key(LEFT, below, COLOURS.up, 'up'),
      key(LEFT + 100, below, COLOURS.down, 'down'),
      key(LEFT + 236, below, COLOURS.grid, 'unknown'),
    ],
  ];
}

function latencyPlot({ slots }: Uptime): string[] {
  const [medians, slow] = [slots.map((slot) => percentile(slot, 0.5)), slots.map((slot) => percentile(slot, 0.95))];
  const top = roundUp(Math.max(1, ...slow.map((value) => value ?? 0)));
  const y = (value: number): number => PLOT.bottom - (value / top) * (PLOT.bottom - PLOT.top);
  const x = (index: number): number => LEFT + ((index + 0.5) * (RIGHT - LEFT)) / slots.length;
  const line = (values: (number | undefined)[], colour: string): string => {
    // A gap lifts the pen, and the zero-length stroke after each lift makes a lone value a dot.
    const steps = values.map((value, index) => {
      if (value === undefined) return '';
      return values[index - 1] === undefined ? `M${x(index)} ${y(value)}h0.01` : `L${x(index)} ${y(value)}`;
    });
    return `<path d="${steps.join('')}" fill="none" stroke="${colour}" stroke-width="5" stroke-linecap="round" stroke-linejoin="round"/>`;
  };
  const grid = [0, top / 2, top].flatMap((value) => [
    `<path d="M${LEFT} ${y(value)}H${RIGHT}" stroke="${COLOURS.grid}" stroke-width="2"/>`,
    text(LEFT - 14, y(value) + 8, top >= 1000 ? `${value / 1000} s` : `${value} ms`, { anchor: 'end' }),
  ]);
  const above = PLOT.top - 22;
  return [
    ...grid,
    line(slow, COLOURS.slow),
    line(medians, COLOURS.median),
    key(LEFT, above, COLOURS.median, 'median latency'),
    key(LEFT + 260, above, COLOURS.slow, '95th percentile'),
  ];
}

function timeAxis({ from, to }: Uptime): string[] {
  const label = (time: number): string =>
    to - from > 2 * DAY ? localTime(time).slice(5, 10) : localTime(time).slice(11, 16);
  const y = PLOT.bottom + 42;
  return [
    text(LEFT, y, label(from)),
    text((LEFT + RIGHT) / 2, y, label((from + to) / 2), { anchor: 'middle' }),
    text(RIGHT, y, 'now', { anchor: 'end' }),
  ];
}

function key(x: number, y: number, colour: string, label: string): string {
  return `<rect x="${x}" y="${y - 19}" width="20" height="20" rx="4" fill="${colour}"/>${text(x + 28, y, label)}`;
}

function text(
  x: number,
  y: number,
  content: string,
  { size = 24, fill = COLOURS.faint, anchor = 'start' } = {},
): string {
  return `<text x="${x}" y="${y}" font-size="${size}" fill="${fill}" text-anchor="${anchor}">${escapeMarkup(content)}</text>`;
}

/** The next of 1, 2, 5, 10, 20… */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}
