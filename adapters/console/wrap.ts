import { stripVTControlCharacters } from 'node:util';
import type { Output } from './render.ts';

const DOUBLE_WIDTH =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ud7a3\uf900-\ufaff\uff00-\uff60\u{20000}-\u{3ffff}]/gu;

/** Only a terminal has a width. What goes to a file or a program is not wrapped. */
export function columnsOf({ isTTY, columns }: Output): number {
  return (isTTY && columns) || Number.POSITIVE_INFINITY;
}

/** The cells that a line takes, at most. Terminals disagree about joined emoji, so their parts are all counted. */
export function widthOf(line: string): number {
  const text = stripVTControlCharacters(line);
  return [...text].length + (text.match(DOUBLE_WIDTH)?.length ?? 0);
}

/**
 * Breaks a line at spaces. The rest is indented, so that it cannot pass for a message or a button. A word that is wider
 * than the window is left to the terminal, where it can still be copied in one piece.
 */
export function wrap(line: string, columns: number): string[] {
  if (widthOf(line) <= columns) return [line];
  const indent = /^ +/.exec(stripVTControlCharacters(line))?.[0] ?? '  ';
  return fill(line.match(/ *[^ ]+/g) ?? [''], columns, indent);
}

/** Fills lines with whole pieces. Each piece brings the spaces that part it from the one before. */
export function fill(pieces: readonly string[], columns: number, indent = ''): string[] {
  const lines: string[] = [];
  for (const piece of pieces) {
    const last = lines.pop();
    if (last === undefined) lines.push(piece);
    else if (widthOf(last + piece) <= columns || !stripVTControlCharacters(last).trim()) lines.push(last + piece);
    else lines.push(last, indent + piece.trimStart());
  }
  return lines;
}
