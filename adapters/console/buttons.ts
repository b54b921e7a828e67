import { Refusal } from '../../core/errors.ts';
import type { StoredButton } from '../../core/reply.ts';
import { safeLine } from './render.ts';
import { fill } from './wrap.ts';

const MAX_BUTTONS = 1000;

export interface NumberedButton extends StoredButton {
  number: number;
  messageId: string;
  /** Why it can no longer be pressed, once it is retired. */
  whyRetired: string;
  retired?: boolean;
}

/** Numbers every button shown. A number in sight keeps its meaning, so an alert never changes a half-typed one. */
export class NumberedButtons {
  private shown: NumberedButton[] = [];
  private count = 0;

  /** Returns the lines that offer them. Each group starts a line, and no button is split. */
  offer(
    buttons: readonly StoredButton[],
    on: Pick<NumberedButton, 'messageId' | 'whyRetired'>,
    columns: number,
  ): string[] {
    const numbered = buttons.map((button) => ({ ...button, ...on, number: ++this.count }));
    this.shown = [...this.shown, ...numbered].slice(-MAX_BUTTONS);
    const groups: string[][] = [];
    for (const [index, { number, label, group }] of numbered.entries()) {
      const text = `[${number}] ${normalizeLabel(label)}`;
      if (index > 0 && group === numbered[index - 1]?.group) groups.at(-1)?.push(`  ${text}`);
      else groups.push([text]);
    }
    return groups.flatMap((group) => fill(group, columns));
  }

  /** Frees the latest numbers, whose lines have been erased. */
  takeBack(count: number): void {
    this.count -= count;
    this.shown = this.shown.filter(({ number }) => number <= this.count);
  }

  /** Retires the buttons that a message no longer has. */
  retire(messageId: string, remaining: readonly StoredButton[] = []): void {
    for (const button of this.shown)
      if (button.messageId === messageId && !remaining.some(({ id }) => id === button.id)) button.retired = true;
  }

  numbered(number: number): NumberedButton {
    const button = this.shown.find((button) => button.number === number);
    if (!button) throw new Refusal('not-found', `There is no button [${number}].`);
    if (button.retired) throw new Refusal('conflict', `Button [${number}] no longer works: ${button.whyRetired}.`);
    return button;
  }

  /** The latest working button with this label, in any case. */
  labelled(label: string, among?: readonly StoredButton[]): NumberedButton | undefined {
    const wanted = normalizeLabel(label).toLowerCase();
    return this.shown.findLast(
      (button) =>
        !button.retired &&
        normalizeLabel(button.label).toLowerCase() === wanted &&
        (among?.some(({ id }) => id === button.id) ?? true),
    );
  }
}

/** Two spaces part one button from the next, so a label holds single ones only. */
function normalizeLabel(label: string): string {
  return safeLine(label).replace(/\s+/g, ' ').trim();
}
