import type { InlineKeyboardMarkup } from 'grammy/types';
import type { StoredButton } from '../../core/reply.ts';
import { shorten } from '../../core/text/format.ts';

/** About what a narrow phone shows across a row, in characters, and the padding of each button. */
const ROW_WIDTH = 36;
const PADDING = 3;
const MAX_PER_ROW = 4;
const MAX_BUTTONS = 100;

/** Packs buttons, in order, into as few rows as leave every label readable. Each group starts a row. */
export function keyboard(buttons: readonly StoredButton[]): InlineKeyboardMarkup {
  const rows: StoredButton[][] = [];
  for (const button of withinLimit(buttons)) {
    const row = rows.at(-1);
    if (row && row[0]?.group === button.group && fits([...row, button])) row.push(button);
    else rows.push([button]);
  }
  return {
    inline_keyboard: rows.map((row) =>
      row.map(({ id, label, style }) => ({ text: shorten(label, 64), callback_data: id, style })),
    ),
  };
}

/** Of too many buttons, those that turn pages and lead away are kept. */
function withinLimit(buttons: readonly StoredButton[]): readonly StoredButton[] {
  if (buttons.length <= MAX_BUTTONS) return buttons;
  const kept = buttons.filter(({ group }) => group === 'page' || group === 'navigation');
  return [...buttons.filter((button) => !kept.includes(button)).slice(0, MAX_BUTTONS - kept.length), ...kept];
}

/** Buttons in a row have equal widths, so its widest label decides. */
function fits(row: readonly StoredButton[]): boolean {
  const widest = Math.max(...row.map(({ label }) => label.length));
  return row.length <= MAX_PER_ROW && row.length * (widest + PADDING) <= ROW_WIDTH;
}
