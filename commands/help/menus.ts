import { type Caller, type Command, hasSecretArgument } from '../../core/chat/command.ts';
import { takesSecrets } from '../../core/chat/request.ts';
import type { Reply } from '../../core/reply.ts';
import { permits } from '../../core/roles.ts';
import { capitalised } from '../../core/text/format.ts';
import { LABELS } from './labels.ts';
import { NOT_IN_MENUS, TASKS, taskOf } from './tasks.ts';

/** The commands that would get somewhere for this person, in this chat, as things are. */
export async function offeredTo(caller: Caller, commands: readonly Command[]): Promise<Command[]> {
  const { role, place } = caller;
  const candidates = commands.filter(
    (one) =>
      permits(role, one.role) &&
      one.role !== 'anyone' &&
      !NOT_IN_MENUS.includes(one.name) &&
      hasSubject(one) &&
      (takesSecrets(place) || !hasSecretArgument(one)),
  );
  const available = await Promise.all(candidates.map((one) => one.available?.(caller) ?? true));
  return candidates.filter((_, index) => available[index]);
}

/** False if it starts by asking for something that has a screen, such as a host, and there is none. */
function hasSubject({ args, arguments: [first] }: Command): boolean {
  const argument = first?.required ? args[first.name] : undefined;
  const known = argument?.screen && (argument.offers ?? argument.complete)?.({});
  return !known || [...known].length > 0;
}

export function taskMenu(commands: readonly Command[]): Reply {
  const tasks = TASKS.filter((task) => commands.some((one) => taskOf(one) === task));
  return {
    status: 'info',
    title: 'What do you want to do?',
    rows: tasks.map(({ label, summary, topic }) => ({
      text: label,
      detail: summary,
      button: { label, command: 'help', args: { command: topic } },
    })),
    footer: "Sending a host's name opens it.",
  };
}

export function commandMenu(title: string, commands: readonly Command[]): Reply {
  return {
    status: 'info',
    title: commands.length > 0 ? title : 'There is nothing for you to do here at present',
    rows: commands.map(({ name, help }) => {
      const label = LABELS[name] ?? capitalised(name);
      return { text: label, detail: help, button: { label, command: name } };
    }),
    back: { command: 'help' },
  };
}
