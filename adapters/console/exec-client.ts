import { text as readAll } from 'node:stream/consumers';
import type { Response } from '../../core/chat/request.ts';
import { messageOf, Refusal } from '../../core/errors.ts';
import type { Message } from '../../core/reply.ts';
import { FileArgument, prepareSave, type SaveFile } from './exec-files.ts';
import {
  ConnectionLost,
  connectToSocket,
  type FromClient,
  type FromServer,
  unpackResponse,
  Wire,
} from './exec-wire.ts';
import {
  type Output,
  paintFor,
  plain,
  renderBody,
  renderFile,
  renderForTerminal,
  renderProgress,
  safeLine,
} from './render.ts';
import { assignment, wordsOf } from './words.ts';
import { columnsOf, wrap } from './wrap.ts';

const EXIT = { done: 0, failed: 1, usage: 2, notRunning: 3 } as const;

export interface ExecOptions {
  socketPath: string;
  command: string;
  json?: boolean;
  yes?: boolean;
  files?: readonly string[];
  out?: string;
  stdin: NodeJS.ReadableStream;
  stdout: Output;
  stderr: Output;
}

/** `gatehouse exec`. Resolves to the exit code. */
export async function runExec(options: ExecOptions): Promise<number> {
  try {
    const response = await sendCommand(options);
    if (response) return report(response, options);
    reportError('unavailable', `Gatehouse is not running: nothing answers at ${options.socketPath}.`, options);
    return EXIT.notRunning;
  } catch (error) {
    if (error instanceof Refusal) {
      reportError(error.failure, error.message, options);
      return EXIT.usage;
    }
    const lost = 'Gatehouse did not finish its answer. The command may have run: check before you repeat it.';
    reportError('failed', error instanceof ConnectionLost ? lost : messageOf(error), options);
    return EXIT.failed;
  }
}

async function sendCommand({ socketPath, command, yes, files = [], out, stdin, stderr }: ExecOptions) {
  const uploads: FileArgument[] = [];
  try {
    for (const path of files) uploads.push(await FileArgument.open(path));
    return await askBot({
      socketPath,
      command,
      approve: yes,
      uploads,
      save: out === undefined ? undefined : await prepareSave(out),
      values: await readValues(command, stdin),
      progress: (message) => print(stderr, renderProgress(message, paintFor(stderr))),
    });
  } finally {
    await Promise.all(uploads.map((upload) => upload.close()));
  }
}

/** One `name=-` takes all of stdin; several take a line each. */
async function readValues(command: string, stdin: NodeJS.ReadableStream): Promise<Record<string, string> | undefined> {
  const names = wordsOf(command).flatMap(({ text }) => {
    const pair = assignment(text);
    return pair?.value === '-' ? [pair.key] : [];
  });
  if (names.length === 0) return undefined;
  const input = (await readAll(stdin)).replace(/\r?\n$/, '');
  const values = names.length === 1 ? [input] : input.split(/\r?\n/);
  if (input === '' || values.length !== names.length) {
    throw new Refusal('usage', `Give one line on stdin for each value written as -: ${names.join(', ')}.`);
  }
  return Object.fromEntries(names.map((name, index) => [name, values[index] ?? '']));
}

function report({ outcome, message, data }: Response, { json, out, stdout, stderr }: ExecOptions): number {
  if (json) {
    printJson(stdout, outcome === 'done' && data !== undefined ? data : summary(outcome, message));
  } else {
    // What the command has to say is output; a refusal to run it is not.
    const ran = outcome === 'done' || outcome === 'failed' || (outcome === 'pending' && !message.form);
    const stream = ran ? stdout : stderr;
    const lines = [...renderForTerminal(message, paintFor(stream)), ...fileLines(message, out)];
    print(
      stream,
      lines.flatMap((line) => wrap(line, columnsOf(stream))),
    );
  }

  if (outcome === 'pending' && message.form) {
    const missing = message.form.fields.map(({ name, secret }) => `${name}=${secret ? '-' : '…'}`);
    print(stderr, [safeLine(`Nothing has changed. Run it again with ${missing.join(' ')}`)]);
    return EXIT.usage;
  }
  const needsAnother = (data as { second_person?: boolean } | undefined)?.second_person;
  const how = needsAnother
    ? 'Another admin has to approve it in an alert chat.'
    : 'To approve, run it again with --yes.';
  if (outcome === 'pending') print(stderr, [`Nothing has changed. ${how}`]);
  if (outcome !== 'done') return outcome === 'usage' ? EXIT.usage : EXIT.failed;
  if (out === undefined || message.files?.length) return EXIT.done;
  print(stderr, [safeLine(`The command ran, but its reply has no file to save to ${out}.`)]);
  return EXIT.failed;
}

function fileLines({ files = [] }: Message, out: string | undefined): string[] {
  return files.map((file, index) => {
    if (index === 0 && out !== undefined) return renderFile(file.name, out);
    if ('path' in file) return renderFile(file.name, file.path);
    return renderFile(file.name, index === 0 ? 'add --out PATH to save it' : 'not saved');
  });
}

/** Reports an error on the client's side. With `--json`, stdout is JSON whatever happens. */
function reportError(outcome: Response['outcome'], title: string, { json, stdout, stderr }: ExecOptions): void {
  print(stderr, [safeLine(title)]);
  if (json) printJson(stdout, summary(outcome, { status: 'error', title }));
}

function summary(outcome: Response['outcome'], message: Message) {
  return { outcome, title: message.title, text: renderBody(message, plain).join('\n') };
}

function printJson(stream: Output, value: unknown): void {
  print(stream, [JSON.stringify(value, null, 2)]);
}

function print(stream: Output, lines: readonly string[]): void {
  stream.write(`${lines.join('\n')}\n`);
}

export interface AskOptions {
  socketPath: string;
  command: string;
  approve?: boolean;
  /** Overrides arguments of these names, to keep secrets out of the command's text. */
  values?: Record<string, string>;
  uploads?: readonly FileArgument[];
  /** Takes the reply's first file, if it has one. */
  save?: SaveFile;
  progress?(message: Message): void;
}

type ClientWire = Wire<FromServer, FromClient>;

/** Runs one command in the running bot. Resolves to nothing when there is none, and rejects if it dies meanwhile. */
export async function askBot(options: AskOptions): Promise<Response | undefined> {
  const { socketPath, command, approve = false, values, uploads = [], save, progress } = options;
  const socket = await connectToSocket(socketPath);
  if (!socket) return undefined;
  try {
    const wire: ClientWire = new Wire(socket);
    const files = uploads.map(({ name }) => name);
    await wire.send({ type: 'call', command, approve, values, files, download: save !== undefined });
    for (;;) {
      const [frame] = await wire.receive();
      if (frame.type === 'progress') progress?.(frame.message);
      if (frame.type === 'read') {
        const bytes = await uploads[frame.file]?.read(frame.offset);
        // Not awaited: a bot that has seen enough of a file stops reading and answers.
        wire.send({ type: 'chunk' }, bytes).catch(() => {});
      }
      if (frame.type === 'response') {
        if (frame.files?.length) await save?.(chunksFrom(wire));
        return unpackResponse(frame);
      }
    }
  } finally {
    socket.destroy();
  }
}

async function* chunksFrom(wire: ClientWire): AsyncGenerator<Buffer> {
  for (;;) {
    const [frame, bytes] = await wire.receive();
    if (frame.type !== 'chunk') continue;
    if (bytes.length === 0) return;
    yield bytes;
  }
}
