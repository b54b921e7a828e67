import type { Command } from '../../core/chat/command.ts';
import { joinWords } from '../../core/chat/command-line.ts';
import { isInteractive } from '../../core/chat/request.ts';
import { type Failure, messageOf, type Refusal } from '../../core/errors.ts';
import type { Reply } from '../../core/reply.ts';
import { formatDuration, shorten } from '../../core/text/format.ts';
import { InvalidValues, Misuse, maskedCommandLine } from './arguments.ts';
import type { RequestContext } from './context.ts';

/** Scripts have always found the whole cause in the text, under one of these. */
const TITLES_FOR_SCRIPTS: Record<Failure, string> = {
  usage: 'Not understood',
  denied: 'Not allowed',
  'not-found': 'Not found',
  conflict: 'Refused',
  'too-large': 'Too large',
  unavailable: 'Not available',
};

const MAX_TITLE = 200;

export function refusalReply(refusal: Refusal, context: RequestContext): Reply {
  const { request, command, role } = context;
  const footer = role && command && !command.readOnly ? 'Nothing changed.' : undefined;
  const words = isInteractive(request.place)
    ? causeFirst(forPerson(refusal, context))
    : { title: TITLES_FOR_SCRIPTS[refusal.failure], text: forScript(refusal) };
  return { status: 'warning', ...words, footer };
}

function forScript({ message, buttons }: Refusal): string {
  const remedy = buttons.find((button) => button.remedy);
  if (!remedy) return message;
  const words = Object.entries(remedy.args ?? {}).map(([key, value]) => ({ key, value }));
  return `${message} Run: /${remedy.command} ${joinWords(words)}`.trimEnd();
}

function forPerson(refusal: Refusal, { freeText, answersForm }: RequestContext): string {
  if (refusal instanceof InvalidValues) return refusal.forPerson;
  return refusal instanceof Misuse && (freeText || answersForm) ? refusal.problem : refusal.message;
}

/** A notification shows little more than the title, so that is the first sentence. */
function causeFirst(message: string): Pick<Reply, 'title' | 'text'> {
  const [, first = '', rest] = /^(.*?)(?:(?:\n|(?<=[.?]) (?=[A-Z/]))(.*))?$/s.exec(message) ?? [];
  return first.length > MAX_TITLE ? { title: shorten(first, MAX_TITLE), text: message } : { title: first, text: rest };
}

export function crashReply(error: unknown): Reply {
  const message = messageOf(error);
  // By its words, because the code does not cross from a worker thread.
  const diskFull = /^ENOSPC|^EDQUOT|database or disk is full/.test(message);
  return {
    status: 'error',
    title: diskFull ? 'That failed, because the disk is full' : `That failed: ${causeFirst(message).title}`,
    text: diskFull ? `Free some space, then try again. The error was: ${message}` : message,
    footer: 'The log has the details.',
    buttons: [{ label: 'See what changed', command: 'history' }],
  };
}

export function staleReply(command: Command, { given, sensitive }: RequestContext, age: number): Reply {
  const args = Object.fromEntries(Object.entries(given).filter(([name]) => !command.args[name]?.unlogged));
  return {
    status: 'warning',
    title: `Not run: it was typed ${formatDuration(age)} ago`,
    text: `${maskedCommandLine(command, given)}\nThings may have changed since, so it runs only if you ask again.`,
    buttons: sensitive ? [] : [{ label: 'Run it now', style: 'primary', command: command.name, args }],
  };
}
