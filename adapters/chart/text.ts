import { escapeMarkup } from '../../core/text/format.ts';
import { COLOURS } from './colours.ts';

export const FONT_FAMILY = 'DejaVu Sans';
/** A phone shows a chart at about half size, so no type is smaller than this. */
export const TEXT_SIZE = 24;

/** The most that a character takes in this font, as a share of the type's size. */
const WIDTHS: [RegExp, number][] = [
  [/[ijl.,: ]/, 0.32],
  [/[-frt/]/, 0.42],
  [/[mMW…%]/, 1],
  [/[wA-Z]/, 0.82],
];
const USUAL_WIDTH = 0.64;

export function text(
  x: number,
  y: number,
  content: string,
  { size = TEXT_SIZE, fill = COLOURS.label, anchor = 'start' } = {},
): string {
  return `<text x="${x}" y="${y}" font-size="${size}" fill="${fill}" text-anchor="${anchor}">${escapeMarkup(content)}</text>`;
}

export function widthOf(content: string, size = TEXT_SIZE): number {
  const share = (character: string): number => WIDTHS.find(([kind]) => kind.test(character))?.[1] ?? USUAL_WIDTH;
  return size * [...content].reduce((sum, character) => sum + share(character), 0);
}

/** Cuts out the middle of a name that is too wide, because names differ at either end. */
export function fitted(name: string, room: number, size = TEXT_SIZE): string {
  let shown = name;
  for (let kept = name.length - 1; kept > 2 && widthOf(shown, size) > room; kept--) {
    const end = Math.ceil(kept / 3);
    shown = `${name.slice(0, kept - end)}…${name.slice(-end)}`;
  }
  return shown;
}
