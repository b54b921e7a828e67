import { type Command, type CommandSpec, command, isListed, nounOf } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import { distinct } from '../../core/collections.ts';
import { permits } from '../../core/roles.ts';
import { notFound } from '../../core/text/nearest.ts';
import { shortText } from '../../core/text/values.ts';
import { optionalPositional } from '../arguments.ts';
import { commandMenu, offeredTo, taskMenu } from './menus.ts';
import { commandSyntax, nounSyntax, syntaxOverview } from './syntax.ts';
import { SCREENS_OF_NOUNS, TASKS, taskOf } from './tasks.ts';

export const help = (all: () => readonly Command[]): Command => {
  const topics = (): string[] => distinct(all().flatMap((spec) => [nounOf(spec), spec.name]));
  return command({
    name: 'help',
    help: 'List the commands, or explain one',
    role: 'viewer',
    readOnly: true,
    args: {
      command: optionalPositional({
        schema: shortText(60),
        help: 'A command, such as host add',
        question: 'Help with what?',
        rest: true,
        complete: topics,
      }),
    },
    delegate: (given, { place }) => (isInteractive(place) ? SCREENS_OF_NOUNS.get(topicOf(given.command)) : undefined),
    async run(args, caller) {
      const topic = topicOf(args.command);
      const task = TASKS.find((one) => one.topic === topic);
      const commands = all().filter((spec) => {
        if (!topic) return permits(caller.role, spec.role);
        return task ? taskOf(spec) === task : spec.name === topic || nounOf(spec) === topic;
      });
      const [first = notFound('command', topic, topics())] = commands;
      const data = { commands: commands.map(dataOf) };
      if (first.name === topic) return { data, reply: commandSyntax(asListed(first)) };
      if (!isInteractive(caller.place))
        return { data, reply: (topic ? nounSyntax : syntaxOverview)(commands.map(asListed)) };
      const offered = await offeredTo(caller, commands);
      return {
        data,
        reply: topic ? commandMenu(task?.label ?? 'What do you want to do?', offered) : taskMenu(offered),
      };
    },
  });
};

function topicOf(typed = ''): string {
  return typed.trim().replace(/^\//, '').toLowerCase();
}

function asListed(spec: Command): CommandSpec {
  return { ...spec, arguments: spec.arguments.filter(({ name }) => isListed(spec, name)) };
}

function dataOf({ name, help, role, arguments: specs }: CommandSpec): CommandSpec {
  return { name, help, role, arguments: specs };
}
