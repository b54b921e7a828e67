import type { LiveButton } from '../../core/chat/reply.ts';
import { safeLine } from './render.ts';

const MOST_REMEMBERED = 1000;

/** Numbers every button shown. Numbers only count up, so an alert never changes what a half-typed one means. */
export class Buttons {
  private readonly shown: (LiveButton & { number: number })[] = [];
  private count = 0;

  /** Returns the line that offers them. */
  offer(buttons: readonly LiveButton[]): string {
    const numbered = buttons.map((button) => ({ ...button, number: ++this.count }));
    this.shown.push(...numbered);
    this.shown.splice(0, this.shown.length - MOST_REMEMBERED);
    return numbered.map(({ number, label }) => `[${number}] ${tidy(label)}`).join('  ');
  }

  numbered(number: number): LiveButton | undefined {
    return this.shown.find((button) => button.number === number);
  }

  /** The latest button with this label, in any case. */
  labelled(label: string, among: readonly LiveButton[] = this.shown): LiveButton | undefined {
    const wanted = tidy(label).toLowerCase();
    return among.findLast((button) => tidy(button.label).toLowerCase() === wanted);
  }
}

/** Two spaces part one button from the next, so a label holds single ones only. */
function tidy(label: string): string {
  return safeLine(label).replace(/\s+/g, ' ').trim();
}
