import {
  type APIApplicationCommandAutocompleteInteraction,
  type APIChatInputApplicationCommandInteraction,
  type APIInteraction,
  type APIMessageComponentInteraction,
  type APIModalSubmitInteraction,
  type APIUser,
  InteractionType,
  ApplicationCommandOptionType as OptionType,
} from 'discord.js';
import type { Attachment, Dispatcher, Place, Request, Sender } from '../../core/chat/request.ts';
import type { Invocation } from '../../core/reply.ts';
import { pressedIdOf } from './components.ts';
import { CAPABILITIES, discord } from './descriptor.ts';
import { download } from './files.ts';
import { resolveMentions } from './mentions.ts';
import { directChat } from './messenger.ts';
import { answersOf, formOf } from './modals.ts';
import { missingPermissions } from './permissions.ts';

export type Autocomplete = APIApplicationCommandAutocompleteInteraction;
/** An interaction that is answered with a message. */
export type RepliableInteraction =
  APIChatInputApplicationCommandInteraction | APIMessageComponentInteraction | APIModalSubmitInteraction;

interface ReceivedOption {
  name: string;
  type: OptionType;
  value?: string | number | boolean;
  focused?: boolean;
  options?: readonly ReceivedOption[];
}

interface CommandData {
  name: string;
  options?: readonly ReceivedOption[];
}

export function requestOf(interaction: RepliableInteraction, dispatcher: Dispatcher): Request {
  return {
    sender: senderOf(interaction),
    place: placeOf(interaction),
    ...inputOf(interaction, dispatcher),
    attachments: attachmentsOf(interaction),
    deliveryId: interaction.id,
  };
}

export function userOf({ member, user }: APIInteraction): APIUser {
  const found = member?.user ?? user;
  if (!found) throw new Error('Discord sent an interaction from nobody');
  return found;
}

export function senderOf(interaction: APIInteraction): Sender {
  const { id, username } = userOf(interaction);
  const roles = interaction.member?.roles ?? [];
  return { id: `discord:${id}`, name: username, memberOf: roles.map((role) => `discord-role:${role}`) };
}

export function invocationOf(data: CommandData): Invocation {
  const { command, options } = unwrap(data);
  const strings = options.filter(({ type }) => type === OptionType.String);
  return { command, args: Object.fromEntries(strings.map(({ name, value }) => [name, String(value)])) };
}

/** The argument that is being typed. */
export function focusedArgument({ data }: Autocomplete): string | undefined {
  return unwrap(data).options.find(({ focused }) => focused)?.name;
}

function placeOf(interaction: RepliableInteraction): Place {
  const { guild_id, channel, type } = interaction;
  const platform = { channel: discord.channel, capabilities: CAPABILITIES };
  if (!guild_id || !channel) {
    return { ...platform, chat: directChat(userOf(interaction).id), name: 'direct message', private: true };
  }
  // What is typed into a modal, or attached to a command, is shown to nobody, even in a busy channel.
  const hidden = type === InteractionType.ModalSubmit || attachmentsOf(interaction).length > 0;
  return {
    ...platform,
    chat: channel.id,
    name: `#${channel.name ?? channel.id}`,
    private: hidden,
    missingPermissions: missingPermissions(interaction),
  };
}

function inputOf(interaction: RepliableInteraction, dispatcher: Dispatcher): Pick<Request, 'input' | 'mentioned'> {
  const { type, data } = interaction;
  const messageId = pressedMessageOf(interaction);
  switch (type) {
    case InteractionType.ApplicationCommand: {
      const { command, args = {} } = invocationOf(data);
      const declared = dispatcher.commands.find(({ name }) => name === command)?.arguments ?? [];
      const { values, mentioned } = resolveMentions(args, declared, data.resolved);
      return { input: { kind: 'command', command, args: values }, mentioned };
    }
    case InteractionType.MessageComponent:
      return { input: { kind: 'press', id: pressedIdOf(data), messageId } };
    case InteractionType.ModalSubmit: {
      const { id } = formOf(data);
      const declared = dispatcher.form(senderOf(interaction), id)?.fields ?? [];
      const { values, mentioned } = resolveMentions(answersOf(data).values, declared, data.resolved);
      return { input: { kind: 'press', id, messageId, values }, mentioned };
    }
  }
}

/** The id of the message that the response may change. An alert that a modal opened from is not one. */
export function pressedMessageOf({ type, data, message }: RepliableInteraction): string | undefined {
  return type === InteractionType.ModalSubmit && !formOf(data).inPlace ? undefined : message?.id;
}

function attachmentsOf({ type, data }: RepliableInteraction): Attachment[] {
  if (type === InteractionType.MessageComponent) return [];
  const given = type === InteractionType.ModalSubmit ? answersOf(data).files : attachmentOptionsOf(data);
  return Object.entries(given).flatMap(([argument, id]) => {
    const file = data.resolved?.attachments?.[id];
    return file
      ? [{ name: file.filename, argument, size: file.size, open: () => download(file.url, file.filename) }]
      : [];
  });
}

function attachmentOptionsOf(data: CommandData): Record<string, string> {
  const options = unwrap(data).options.filter(({ type }) => type === OptionType.Attachment);
  return Object.fromEntries(options.map(({ name, value }) => [name, String(value)]));
}

function unwrap({ name, options = [] }: CommandData): { command: string; options: readonly ReceivedOption[] } {
  const [verb] = options;
  if (verb?.type !== OptionType.Subcommand) return { command: name, options };
  return { command: `${name} ${verb.name}`, options: verb.options ?? [] };
}
