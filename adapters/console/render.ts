import { type Message, STATUS_ICONS, type Status } from '../../core/reply.ts';

const STYLES = { bold: '1', dim: '2', ok: '1;32', info: '1', warning: '1;33', error: '1;31' } satisfies Record<
  Status | 'bold' | 'dim',
  string
>;

export type Paint = (style: keyof typeof STYLES, text: string) => string;

export const plain: Paint = (_style, text) => text;
const coloured: Paint = (style, text) => `\x1b[${STYLES[style]}m${text}\x1b[0m`;

/** A stream that may be a terminal. */
export type Output = NodeJS.WritableStream & { isTTY?: boolean; columns?: number; rows?: number };

export function paintFor(output: Output): Paint {
  return output.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb' ? coloured : plain;
}

/** Splits text into lines that cannot move the cursor, retitle the window or reverse what follows. */
export function safeLines(text: string): string[] {
  return text
    .split(/\r?\n/)
    .map((line) => line.replaceAll('\t', '  ').replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, '\ufffd'));
}

export function safeLine(text: string): string {
  return safeLines(text).join(' ');
}

export function renderHeading({ status, title }: Message, paint: Paint): string {
  return `${STATUS_ICONS[status]} ${paint(status, safeLine(title))}`;
}

export function renderBody({ text, fields = [], rows = [], footer }: Message, paint: Paint): string[] {
  const smallPrint = (value?: string) => (value ? safeLines(value).map((line) => paint('dim', line)) : []);
  return [
    ...(text ? safeLines(text) : []),
    ...fields.flatMap(({ name, value }) => {
      const label = paint('bold', `${safeLine(name)}:`);
      const lines = safeLines(value);
      return lines.length === 1 ? [`${label} ${lines[0]}`] : [label, ...lines.map(indent)];
    }),
    ...rows.flatMap((row) => [
      ...safeLines(row.icon ? `${row.icon} ${row.text}` : row.text),
      ...smallPrint(row.detail).map(indent),
    ]),
    ...smallPrint(footer),
  ];
}

/** Only the heading starts at the margin, so no content can pass for a prompt, a button or another message. */
export function renderForTerminal(message: Message, paint: Paint): string[] {
  return [renderHeading(message, paint), ...renderBody(message, paint).map(indent)];
}

export function renderProgress(message: Message, paint: Paint): string[] {
  return [`… ${safeLine(message.title)}`, ...renderBody(message, plain).map(indent)].map((line) => paint('dim', line));
}

export function renderFile(name: string, location: string): string {
  return safeLine(`📎 ${name} → ${location}`);
}

function indent(line: string): string {
  return `  ${line}`;
}
