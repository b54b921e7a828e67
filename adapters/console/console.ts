import type { Messenger, SendOptions } from '../../core/chat/platform.ts';
import type { Dispatcher, Place, Request, Sender } from '../../core/chat/request.ts';
import { messageOf, Refusal } from '../../core/errors.ts';
import type { Message } from '../../core/reply.ts';
import { type NumberedButton, NumberedButtons } from './buttons.ts';
import { complete } from './completion.ts';
import { Display } from './display.ts';
import { extractAttachments } from './files.ts';
import { History } from './history.ts';
import { type Keyboard, LineEditor, type Question } from './line-editor.ts';
import { type Output, type Paint, paintFor } from './render.ts';

const SENDER: Sender = { id: 'console', name: 'console' };
const PLACE: Place = { channel: 'console', chat: 'console', name: 'console', private: true };

export interface ConsoleOptions {
  input: Keyboard;
  output: Output;
  historyFile: string;
  /** The user asked to leave. Called once, after the console has stopped. */
  onExit(): void;
}

/** Chat at a terminal: reads lines, and works out which of them press a button. */
export class TerminalConsole implements Messenger {
  readonly channel = 'console';
  private readonly editor: LineEditor;
  private readonly history: History;
  private readonly paint: Paint;
  private readonly onExit: () => void;
  private readonly buttons = new NumberedButtons();
  private readonly display: Display;
  private lastAnswer?: Message;
  private running = false;

  constructor({ input, output, historyFile, onExit }: ConsoleOptions) {
    this.editor = new LineEditor(input, output, () => this.exit());
    this.history = new History(historyFile);
    this.paint = paintFor(output);
    this.display = new Display(this.editor, this.buttons, output, this.paint);
    this.onExit = onExit;
  }

  start(dispatcher: Dispatcher): void {
    this.running = true;
    this.editor.open();
    void this.readLoop(dispatcher);
  }

  /** Gives the terminal back. Whatever is printed afterwards still shows. */
  stop(): void {
    if (!this.running) return;
    this.running = false;
    this.editor.close();
  }

  print(line: string): void {
    this.display.log(line);
  }

  async send(_chat: string, message: Message, options?: SendOptions): Promise<string> {
    return this.display.alert(message, options?.replyTo);
  }

  async edit(_chat: string, messageId: string, message: Message): Promise<void> {
    this.display.edit(messageId, message);
  }

  private async readLoop(dispatcher: Dispatcher): Promise<void> {
    while (this.running) {
      const line = (await this.editor.read(this.question(dispatcher)))?.trim();
      if (line === undefined || /^\/?(exit|quit)$/i.test(line)) return this.exit();
      if (line === '') continue;
      try {
        await this.submit(line, dispatcher);
      } catch (error) {
        const message = { status: 'error', title: 'Nothing was run', text: messageOf(error) } as const;
        this.display.answer({ outcome: 'failed', message });
      }
    }
  }

  private exit(): void {
    if (!this.running) return;
    this.stop();
    this.onExit();
  }

  private question(dispatcher: Dispatcher): Question {
    const secret = this.asksForSecret(dispatcher);
    const asking = this.lastAnswer?.form !== undefined;
    return {
      prompt: this.paint('bold', secret ? 'secret (hidden)> ' : asking ? 'answer> ' : 'gatehouse> '),
      secret,
      history: secret ? [] : this.history.newestFirst(),
      complete: (line) => (asking && !line.startsWith('/') ? [[], line] : complete(line, dispatcher, SENDER)),
    };
  }

  private async submit(line: string, dispatcher: Dispatcher): Promise<void> {
    const secret = this.asksForSecret(dispatcher);
    const button = this.buttonFor(line, dispatcher);
    const response = await dispatcher.dispatch({
      sender: SENDER,
      place: PLACE,
      ...(button
        ? { input: { kind: 'press', id: button.id, messageId: button.messageId } }
        : this.textFor(line, dispatcher)),
      progress: (message) => this.display.progress(message),
    });
    this.lastAnswer = response?.message;
    if (!response) return;
    if (!button && !secret && !response.sensitive) this.history.add(line);
    this.display.answer(response, button?.messageId);
  }

  private buttonFor(line: string, dispatcher: Dispatcher): NumberedButton | undefined {
    const { form, buttons: justOffered = [] } = this.lastAnswer ?? {};
    const number = /^\[(\d+)\]$/.exec(line)?.[1] ?? (form ? undefined : /^\d+$/.exec(line)?.[0]);
    if (number) return this.buttons.numbered(Number(number));
    if (form && /^\d+$/.test(line)) return undefined;
    // An old button must not capture an answer or a command that happens to read like its label.
    const meaningful = form || dispatcher.commands.some(({ name }) => name === line.toLowerCase());
    return this.buttons.labelled(line, meaningful ? justOffered : undefined);
  }

  private textFor(line: string, dispatcher: Dispatcher): Pick<Request, 'input' | 'attachments'> {
    const form = this.lastAnswer?.form;
    if (!form || !this.asksForSecret(dispatcher)) {
      const { text, attachments } = extractAttachments(line);
      return { input: { kind: 'text', text }, attachments };
    }
    // With its form gone, the secret would be read as a command and quoted back in the error.
    if (!dispatcher.form(SENDER, form.id)) {
      this.lastAnswer = undefined;
      throw new Refusal('not-found', 'That question has expired. Run the command again.');
    }
    // So would a base64 key that starts with a slash, unless it is named as the field's value.
    const [field, ...others] = form.fields;
    if (field && others.length === 0 && /^\/(?![a-z]+(\s|$))/.test(line)) {
      return { input: { kind: 'press', id: form.id, values: { [field.name]: line } } };
    }
    return { input: { kind: 'text', text: line } };
  }

  /** A secret file is given by its path, which is no secret. */
  private asksForSecret({ commands }: Dispatcher): boolean {
    const isFile = (name: string): boolean =>
      commands.some((command) => command.arguments.some((one) => one.name === name && one.file && one.required));
    return this.lastAnswer?.form?.fields.some(({ name, secret }) => secret && !isFile(name)) ?? false;
  }
}
