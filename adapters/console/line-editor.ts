import {
  clearScreenDown,
  createInterface,
  cursorTo,
  emitKeypressEvents,
  type Interface,
  type Key,
  moveCursor,
} from 'node:readline';
import { PassThrough } from 'node:stream';
import type { Completions } from './completion.ts';
import { type Output, safeLine } from './render.ts';
import { columnsOf, widthOf } from './wrap.ts';

export type Keyboard = NodeJS.ReadableStream & { isTTY?: boolean; setRawMode?(raw: boolean): unknown };

export interface Question {
  prompt: string;
  /** What is typed is not shown. */
  secret: boolean;
  history: string[];
  complete(line: string): Completions;
}

interface PendingRead {
  question: Question;
  readline: Interface;
  /** Readline is drawing the line, as it cannot for a secret or without a terminal. */
  drawn: boolean;
}

/**
 * Reads one line at a time and prints above it. Keys wait until a line is asked for, so pasted commands
 * alternate with their answers, and a secret pasted ahead of its question is not echoed.
 */
export class LineEditor {
  private readonly interactive: boolean;
  private readonly typedAhead: [text: string | undefined, key: Key][] = [];
  private reading?: PendingRead;
  private inputEnded = false;
  /** The rows from the top of the last print down to the cursor, and their width. Absent when that is in doubt. */
  private lastPrint?: { rows: number; columns: number };

  constructor(
    private readonly input: Keyboard,
    private readonly output: Output,
    private readonly onInterrupt: () => void,
  ) {
    this.interactive = Boolean(input.isTTY && output.isTTY) && process.env.TERM !== 'dumb';
  }

  open(): void {
    emitKeypressEvents(this.input);
    // A terminal that is closed reports an error rather than an end.
    this.input.on('keypress', this.onKey).on('end', this.onEnd).on('error', this.onEnd);
    this.input.resume();
  }

  close(): void {
    this.reading?.readline.close();
    this.input.off('keypress', this.onKey);
    this.setRaw(false);
    this.input.pause();
  }

  /** Resolves to nothing at Ctrl-D, at the end of the input, or when closed. */
  read(question: Question): Promise<string | undefined> {
    const drawn = this.interactive && !question.secret;
    // A readline for each line, so that no secret stays behind in its history or undo list.
    const readline = createInterface({
      input: new PassThrough(),
      output: drawn ? this.output : undefined,
      terminal: true,
      prompt: question.prompt,
      history: question.history,
      historySize: question.history.length,
      completer: drawn ? question.complete : undefined,
    });
    // Ctrl-Z is ignored: a suspended bot would miss outages.
    readline.on('SIGTSTP', () => {});

    return new Promise((resolve) => {
      let entered: string | undefined;
      readline.once('line', (line) => {
        entered = line;
        readline.close();
      });
      readline.once('close', () => {
        this.reading = undefined;
        this.finishLine(question, entered);
        // The cursor takes a cell too.
        this.countRow(`${question.prompt}${entered ?? ''} `);
        resolve(entered);
      });
      this.reading = { question, readline, drawn };
      this.setRaw(this.interactive || question.secret);
      this.showPrompt(this.reading);
      this.feed();
    });
  }

  print(lines: readonly string[]): void {
    const { reading, output } = this;
    const text = `${lines.join('\n')}\n`;
    this.lastPrint = { rows: 0, columns: columnsOf(output) };
    for (const line of lines) this.countRow(line);
    if (!reading) {
      output.write(text);
      return;
    }
    if (this.interactive) {
      const rows = reading.drawn ? reading.readline.getCursorPos().rows : 0;
      this.eraseUp(rows);
      // Readline climbs back over the rows of a wrapped line before it redraws, so leave it that many.
      output.write(text + '\n'.repeat(rows));
    } else {
      output.write(`\n${text}`);
    }
    this.showPrompt(reading);
  }

  /** Erases the last print and the lines typed since, if all of that is still in the window. */
  eraseLastPrint(): boolean {
    const { lastPrint, output } = this;
    if (!this.interactive || this.reading || lastPrint?.columns !== columnsOf(output)) return false;
    if (lastPrint.rows >= (output.rows ?? 0)) return false;
    this.eraseUp(lastPrint.rows);
    this.lastPrint = undefined;
    return true;
  }

  private eraseUp(rows: number): void {
    moveCursor(this.output, 0, -rows);
    cursorTo(this.output, 0);
    clearScreenDown(this.output);
  }

  private countRow(line: string): void {
    if (this.lastPrint && widthOf(line) <= this.lastPrint.columns) this.lastPrint.rows++;
    else this.lastPrint = undefined;
  }

  private readonly onKey = (text: string | undefined, key: Key): void => {
    if (key.ctrl && key.name === 'c') {
      this.onInterrupt();
      return;
    }
    this.typedAhead.push([text, key]);
    this.feed();
  };

  private readonly onEnd = (): void => {
    this.inputEnded = true;
    this.feed();
  };

  private feed(): void {
    while (this.reading) {
      const next = this.typedAhead.shift();
      if (!next) break;
      const [text, key] = next;
      // The second half of a pasted CRLF is not a line of its own.
      if (text === '\r' && this.typedAhead[0]?.[0] === '\n') this.typedAhead.shift();
      // Tab can list completions, and Ctrl-L clears the window.
      if (key.name === 'tab' || (key.ctrl && key.name === 'l')) this.lastPrint = undefined;
      this.reading.readline.write(text, key);
    }
    if (!this.inputEnded || !this.reading) return;
    // A file's last line may lack its newline, but a line left half typed at a lost terminal must not run.
    if (this.reading.readline.line && !this.input.isTTY) this.reading.readline.write('\n');
    else this.reading.readline.close();
  }

  private showPrompt({ question, readline, drawn }: PendingRead): void {
    if (drawn) readline.prompt(true);
    else this.output.write(question.prompt);
  }

  /** Ends the prompt's line, unless readline or the terminal itself has echoed the Enter key. */
  private finishLine({ secret }: Question, entered: string | undefined): void {
    if (entered === undefined || secret) this.output.write('\n');
    else if (!this.interactive && !(this.input.isTTY && this.output.isTTY)) this.output.write(`${safeLine(entered)}\n`);
  }

  private setRaw(raw: boolean): void {
    if (!this.inputEnded) this.input.setRawMode?.(raw);
  }
}
