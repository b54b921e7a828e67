import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { STATUS_ICONS } from '../../core/reply.ts';
import type { ChatMessage, Person } from './chat.ts';
import { Screen } from './terminal-screen.ts';

const TIMEOUT_MS = 25_000;
const EMPTY_PROMPT = /^(gatehouse|answer|secret \(hidden\))> $/;
const ICON = Object.values(STATUS_ICONS).join('|');
const HEADING = new RegExp(`^(?:\\d\\d:\\d\\d:\\d\\d (#\\d+)(?: re (#\\d+)| (updated))? )?((?:${ICON}) .*)$`);

export interface Terminal {
  person: Person;
  /** The screen and its scrollback as a person would read them. */
  output(): string;
  /** Everything the program wrote, escape sequences included. */
  raw(): string;
  /** Resolves once the console waits for a line. */
  ready(): Promise<void>;
  /** Presses keys, such as `\t`, `\r` or `\x03`. */
  type(keys: string): void;
  /** The exit code, or 128 plus the number of the signal that ended the program. */
  exited: Promise<number>;
  /** Signals the program, by default with SIGTERM, and waits for it to end. */
  close(signal?: NodeJS.Signals): Promise<void>;
}

interface Options {
  /** Nothing is inherited but PATH. */
  env?: Record<string, string | undefined>;
  cwd?: string;
  /** Messages can be read back only while no line wraps, hence the wide default. */
  columns?: number;
  rows?: number;
}

/** Runs a program under a real pseudo-terminal, and reads its console as a chat. */
export function startTerminal(command: string[], { env, cwd, columns = 10_000, rows = 50 }: Options = {}): Terminal {
  const scratch = mkdtempSync(join(tmpdir(), 'terminal-'));
  const pidFile = join(scratch, 'pid');
  const shell = `echo $$ > ${quote(pidFile)}; stty cols ${columns} rows ${rows}; exec ${command.map(quote).join(' ')}`;
  const child = spawn('script', ['--quiet', '--return', '--flush', '--command', shell, '/dev/null'], {
    cwd,
    env: { PATH: process.env.PATH, TERM: 'xterm', TMPDIR: scratch, ...env, SHELL: '/bin/sh' },
  });

  const screen = new Screen(columns, rows);
  const transcript = new Transcript(screen);
  let raw = '';
  let ended = false;
  const show = (data: string) => {
    raw += data;
    screen.write(data);
    transcript.readNewLines();
  };
  child.stdout.setEncoding('utf8').on('data', show);
  child.stderr.setEncoding('utf8').on('data', show);
  child.stdin.on('error', () => {});
  child.on('error', (error) => show(`util-linux's script is needed: ${error.message}`));
  const exited = new Promise<number>((resolve) => {
    child.once('close', (code) => {
      ended = true;
      resolve(code ?? 1);
    });
  });

  async function until<T>(what: string, check: () => T | undefined | false): Promise<T> {
    const deadline = performance.now() + TIMEOUT_MS;
    for (;;) {
      const found = check();
      if (found) return found;
      if (ended || performance.now() > deadline) {
        throw new Error(`${ended ? 'The program ended' : 'Gave up'} waiting for ${what}:\n${screen.text()}`);
      }
      await delay(5);
    }
  }

  const type = (keys: string) => void child.stdin.write(keys);
  const ready = async () => void (await until('a prompt', () => EMPTY_PROMPT.test(screen.currentLine())));

  // The console answers one line at a time, so the next answer after a prompt belongs to the line typed there.
  let queue: Promise<unknown> = Promise.resolve();
  function enter(line: string): Promise<ChatMessage> {
    const answer = queue.then(async () => {
      await ready();
      const index = transcript.answers.length;
      type(`${line}\r`);
      return until(`an answer to "${line}"`, () => transcript.answers[index]);
    });
    queue = answer.catch(() => {});
    return answer;
  }

  function attachmentArgument({ name, bytes }: { name: string; bytes: Buffer }): string {
    const path = join(mkdtempSync(join(scratch, 'upload-')), name);
    writeFileSync(path, bytes);
    return `@"${path}"`;
  }

  async function signalProgram(signal: NodeJS.Signals): Promise<void> {
    try {
      const pid = await until('a pid', () => existsSync(pidFile) && Number(readFileSync(pidFile, 'utf8')));
      if (!ended) process.kill(pid, signal);
    } catch {
      // It has just ended by itself.
    }
  }

  return {
    person: {
      id: 'console',
      messages: transcript.messages,
      say: (text, ...files) => enter([text, ...files.map(attachmentArgument)].join(' ')),
      press: async (message, label) => enter(transcript.keyFor(message, label)),
    },
    output: () => screen.text(),
    raw: () => raw,
    ready,
    type,
    exited,
    async close(signal = 'SIGTERM') {
      await signalProgram(signal);
      const killTimer = setTimeout(() => signalProgram('SIGKILL'), 15_000);
      await exited;
      clearTimeout(killTimer);
      rmSync(scratch, { recursive: true, force: true });
    },
  };
}

/** The messages on a screen. */
class Transcript {
  readonly messages: ChatMessage[] = [];
  /** Those that are not alerts. */
  readonly answers: ChatMessage[] = [];
  private readonly keys = new Map<string, string[]>();
  private linesRead = 0;
  /** The message that was erased, which the next one takes the place of. */
  private erased?: ChatMessage;

  constructor(private readonly screen: Screen) {}

  readNewLines(): void {
    const erasedFrom = this.screen.takeErased();
    if (erasedFrom < this.linesRead) {
      this.erased = this.answers.at(-1);
      this.linesRead = erasedFrom;
    }
    const from = this.linesRead;
    let block: string[] = [];
    for (const [index, line] of this.screen.finishedLines(from).entries()) {
      if (HEADING.test(line)) block = [line];
      else if (block.length > 0 && line !== '') block.push(line);
      else if (block.length > 0) {
        this.read(block);
        block = [];
        this.linesRead = from + index + 1;
      }
    }
  }

  /** What to type to press a button. */
  keyFor(message: ChatMessage, label: string | RegExp): string {
    const index = message.buttons.findIndex((text) => (typeof label === 'string' ? text === label : label.test(text)));
    const key = this.keys.get(message.id)?.[index];
    if (!key) throw new Error(`No button ${label} among [${message.buttons.join(', ')}] under:\n${message.text}`);
    return key;
  }

  private read([heading = '', ...lines]: string[]): void {
    const [, alert, replyTo, updated, title] = HEADING.exec(heading) ?? [];
    const id = alert ?? this.erased?.id ?? `answer ${this.answers.length + 1}`;
    const buttons = lines.filter((line) => line.startsWith('[')).flatMap((line) => line.split('  '));
    const content = {
      text: [title, ...lines.filter((line) => line.startsWith('  ')).map((line) => line.slice(2))].join('\n'),
      buttons: buttons.map((button) => button.slice(button.indexOf(' ') + 1)),
      files: lines.flatMap((line) => {
        const [, name, path] = /^📎 (.*?) → (.*)$/.exec(line) ?? [];
        return name && path && existsSync(path) ? [{ name, bytes: readFileSync(path) }] : [];
      }),
    };
    this.keys.set(
      id,
      buttons.map((button) => button.slice(0, button.indexOf(' '))),
    );

    const earlier = updated ? this.messages.find((message) => message.id === id) : this.erased;
    this.erased = undefined;
    const message = earlier
      ? Object.assign(earlier, content, { edits: earlier.edits + 1 })
      : { id, ...content, replyTo, edits: 0, at: performance.now() };
    if (!earlier) this.messages.push(message);
    if (!alert) this.answers.push(message);
  }
}

function quote(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}
