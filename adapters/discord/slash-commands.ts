import {
  type APIApplicationCommandBasicOption as Option,
  ApplicationCommandOptionType as OptionType,
  type RESTPostAPIChatInputApplicationCommandsJSONBody as SlashCommand,
} from 'discord.js';
import { type ArgumentSpec, type CommandSpec, nounOf, verbOf } from '../../core/chat/command.ts';
import { groupBy } from '../../core/collections.ts';
import { shorten } from '../../core/text/format.ts';

export const MAX_CHOICES = 25;
export const CHOICE_LIMIT = 100;
const DESCRIPTION_LIMIT = 100;
/** For all the names, descriptions and choices under one noun. */
const COMMAND_LIMIT = 8000;

interface CommandNode {
  name: string;
  description?: string;
  value?: string | number;
  options?: readonly CommandNode[];
  choices?: readonly CommandNode[];
}

/** A slash command for each noun, with its verbs as subcommands. */
export function slashCommands(commands: readonly CommandSpec[]): SlashCommand[] {
  return [...groupBy(commands, nounOf)].map(([noun, commandsOfNoun]) => {
    for (let limit = DESCRIPTION_LIMIT; ; limit -= 10) {
      const command = commandOf(noun, commandsOfNoun, limit);
      if (sizeOf(command) <= COMMAND_LIMIT || limit === 10) return command;
    }
  });
}

function commandOf(noun: string, commandsOfNoun: readonly CommandSpec[], limit: number): SlashCommand {
  const describe = ({ help, arguments: args }: CommandSpec) => ({
    description: shorten(help, limit),
    // An option's value is shown to everyone in the channel, so secrets are asked for in a form.
    options: args.filter(({ secret, file }) => file || !secret).map((argument) => optionOf(argument, limit)),
  });
  const alone = commandsOfNoun.find(({ name }) => name === noun);
  if (alone) return { name: noun, ...describe(alone) };

  const verbs = commandsOfNoun.map((command) => ({
    type: OptionType.Subcommand as const,
    name: verbOf(command) ?? noun,
    ...describe(command),
  }));
  return { name: noun, description: shorten(verbs.map(({ name }) => name).join(', '), limit), options: verbs };
}

function optionOf({ name, help, required, file, choices, completes, mentions }: ArgumentSpec, limit: number): Option {
  const option = { name, description: shorten(help, limit), required };
  if (file) return { ...option, type: OptionType.Attachment };
  if (choices && choices.length <= MAX_CHOICES) {
    return { ...option, type: OptionType.String, choices: choices.map(choiceOf) };
  }
  // Suggestions would take the place of Discord's own list of people and roles.
  if ((choices || completes) && !mentions) return { ...option, type: OptionType.String, autocomplete: true };
  return { ...option, type: OptionType.String };
}

export function choiceOf(value: string): { name: string; value: string } {
  return { name: value, value };
}

function sizeOf({ name, description = '', value = '', options = [], choices = [] }: CommandNode): number {
  return [...options, ...choices].reduce((sum, child) => sum + sizeOf(child), `${name}${description}${value}`.length);
}
