import { randomUUID } from 'node:crypto';
import type { Response } from '../../core/chat/request.ts';
import type { Message } from '../../core/reply.ts';
import type { NumberedButtons } from './buttons.ts';
import { saveReplyFile } from './files.ts';
import type { LineEditor } from './line-editor.ts';
import { type Output, type Paint, renderFile, renderForTerminal, renderProgress, safeLines } from './render.ts';
import { columnsOf, wrap } from './wrap.ts';

/**
 * Prints what the bot says. The margin says what each thing is: an answer starts with its icon, an alert with its
 * time and number, progress with `…` and a log line with `·`. A blank line ends each answer and alert.
 */
export class Display {
  /** Ids are stored, so they must not be taken for those of the next run. */
  private readonly run = randomUUID();
  private alerts = 0;
  private answers = 0;
  /** The screen that was printed last, if nothing else has been since. */
  private lastScreen?: { id: string; buttons: number };

  constructor(
    private readonly editor: LineEditor,
    private readonly buttons: NumberedButtons,
    private readonly output: Output,
    private readonly paint: Paint,
  ) {}

  log(line: string): void {
    const lines = safeLines(line.trimEnd()).flatMap((text) => this.wrapped([`· ${text}`]));
    this.print(lines.map((text) => this.paint('dim', text)));
  }

  progress(message: Message): void {
    this.print(this.wrapped(renderProgress(message, this.paint)));
  }

  /** `pressed` is the id of the message whose button was pressed. */
  answer(response: Response, pressed?: string): void {
    const { message, replaces, screen, earlier } = response;
    const replaced = replaces ? pressed : undefined;
    if (replaced && screen) this.eraseIfLast(replaced);
    if (replaced) this.buttons.retire(replaced, message.buttons);
    // The record says what changed and its Back shows the screen afresh, so that is not printed here too.
    if (earlier) this.buttons.retire(earlier.id, earlier.message?.buttons);

    const id = replaced ?? `${this.run}:${++this.answers}`;
    this.show(id, message, whyRetired(response));
    if (screen) this.lastScreen = { id, buttons: message.buttons?.length ?? 0 };
    response.onShown?.(id);
  }

  /** Returns the alert's id. */
  alert(message: Message, replyTo?: string): string {
    const number = ++this.alerts;
    const answered = this.numberOf(replyTo);
    const id = `${this.run}#${number}`;
    this.showAlert(id, message, answered ? `#${number} re #${answered}` : `#${number}`);
    return id;
  }

  /** What has scrolled by cannot be changed, so the new version of an alert is printed below. */
  edit(id: string, message: Message): void {
    this.buttons.retire(id, message.buttons);
    const number = this.numberOf(id);
    if (number) this.showAlert(id, message, `#${number} updated`);
    // An answer is edited when its request is decided in a chat, which also comes as an alert.
    else if (!id.startsWith(`${this.run}:`)) this.alert(message);
  }

  private eraseIfLast(id: string): void {
    if (this.lastScreen?.id === id && this.editor.eraseLastPrint()) this.buttons.takeBack(this.lastScreen.buttons);
  }

  private numberOf(id?: string): string | undefined {
    return id?.startsWith(`${this.run}#`) ? id.slice(this.run.length + 1) : undefined;
  }

  private showAlert(id: string, message: Message, tag: string): void {
    const time = new Date().toTimeString().slice(0, 8);
    this.show(id, message, 'its alert has been updated', `${this.paint('dim', `${time} ${tag}`)} `);
  }

  private show(messageId: string, message: Message, whyRetired: string, stamp = ''): void {
    const { files = [], buttons = [] } = message;
    const [heading, ...body] = renderForTerminal(message, this.paint);
    const saved = files.map((file) => renderFile(file.name, saveReplyFile(file)));
    const offered = this.buttons.offer(buttons, { messageId, whyRetired }, columnsOf(this.output));
    this.print([
      ...this.wrapped([stamp + heading, ...body, ...saved]),
      ...offered.map((line) => this.paint('bold', line)),
      '',
    ]);
  }

  private wrapped(lines: readonly string[]): string[] {
    return lines.flatMap((line) => wrap(line, columnsOf(this.output)));
  }

  private print(lines: readonly string[]): void {
    this.lastScreen = undefined;
    this.editor.print(lines);
  }
}

function whyRetired({ message, outcome, screen }: Response): string {
  if (message.form) return 'its question is closed';
  return outcome === 'pending' && !screen ? 'its request has been decided' : 'its screen has changed';
}
