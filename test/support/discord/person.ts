import type { ChatMessage, Person } from '../chat.ts';
import type { PostedMessage } from './channel.ts';
import type { Gateway } from './gateway.ts';
import type { Upload } from './http.ts';
import { GUILD_ID, snowflake } from './ids.ts';
import { type Actor, Interaction, type InteractionResult, Kind } from './interaction.ts';
import type { Modal, SlashCommand } from './limits.ts';
import type { Rest } from './rest.ts';
import { autocompleteData, commandData, mentionsIn, modalData } from './typing.ts';

const Context = { guild: 0, direct: 1 };
const FORM_BUTTON = /^(Type an answer|Fill in the form|Attach a file|Choose)$/;

export interface DiscordPerson extends Person {
  hasModalOpen(): boolean;
  /** The modal on their screen, as the bot sent it. */
  modal(): Modal | undefined;
  /** The values offered for an argument, given the command as typed so far. */
  suggest(text: string, argument: string): Promise<string[]>;
  /** Presses a button with any `custom_id`, as if it were on this message. */
  forge(message: ChatMessage, customId: string): Promise<ChatMessage>;
}

/** Acts as Discord's client for one user in one channel. */
export function personFor(actor: Actor, rest: Rest, gateway: Gateway): DiscordPerson {
  const { channel } = actor;

  /** The modal on the person's screen, until they do anything else. */
  let open: { modal: Modal; pressed?: PostedMessage } | undefined;

  async function interact(kind: number, data: object, pressed?: PostedMessage): Promise<InteractionResult> {
    const interaction = new Interaction(actor, kind, data, pressed);
    rest.interactions.set(interaction.token, interaction);
    if (rest.interactionsEndpoint) throw new Error('Discord sent that to the Interactions Endpoint URL');
    gateway.dispatch('INTERACTION_CREATE', interaction);
    const answer = await interaction.answer;
    open = answer.modal && { modal: answer.modal, pressed };
    return answer;
  }

  function offered(): SlashCommand[] {
    const context = channel.direct ? Context.direct : Context.guild;
    const global = rest.commands.global.filter(({ contexts }) => contexts?.includes(context) ?? true);
    return channel.direct ? global : [...(rest.commands[GUILD_ID] ?? []), ...global];
  }

  function upload({ name, bytes }: Upload) {
    const id = snowflake();
    rest.uploads.set(id, bytes);
    return [id, { id, filename: name, size: bytes.length, url: `${rest.filesOrigin}/attachments/${id}` }] as const;
  }

  function click(message: PostedMessage, customId: string): Promise<InteractionResult> {
    return interact(Kind.press, { component_type: 2, custom_id: customId }, message);
  }

  function press(message: PostedMessage, label: string | RegExp): Promise<InteractionResult> {
    const button = message.buttons.find((one) =>
      typeof label === 'string' ? one.label === label : label.test(one.label),
    );
    if (!button) throw new Error(`No button ${label} among: ${message.seen.buttons.join(', ')}`);
    return interact(Kind.press, button.data, message);
  }

  function runCommand(text: string, files: Upload[]): Promise<InteractionResult> {
    const attachments = Object.fromEntries(files.map(upload));
    const data = commandData(offered(), text, Object.keys(attachments));
    return interact(Kind.command, { ...data, resolved: { attachments, ...mentionsIn(text) } });
  }

  async function fillForm(text: string, files: Upload[]): Promise<InteractionResult> {
    if (!open) {
      const prompt = channel.messages.findLast(({ buttons }) => buttons.some((label) => FORM_BUTTON.test(label)));
      if (!prompt) throw new Error('The bot receives only slash commands and what is put into a form');
      const opened = await press(rest.channels.find(prompt), FORM_BUTTON);
      if (!opened.modal) return opened;
    }
    const attachments = Object.fromEntries(files.map(upload));
    const data = modalData(open.modal, text, Object.keys(attachments));
    const resolved = { attachments, ...mentionsIn(data.picked) };
    return interact(Kind.submit, { ...data.submission, resolved }, open.pressed);
  }

  return {
    id: `discord:${actor.userId}`,
    messages: channel.messages,
    hasModalOpen: () => open !== undefined,
    modal: () => open?.modal,
    async say(text, ...files) {
      const line = text.trim();
      return chatMessageOf(await (line.startsWith('/') ? runCommand(line, files) : fillForm(line, files)));
    },
    press: async (message, label) => chatMessageOf(await press(rest.channels.find(message), label)),
    forge: async (message, customId) => chatMessageOf(await click(rest.channels.find(message), customId)),
    async suggest(text, argument) {
      const { suggestions = [] } = await interact(Kind.autocomplete, autocompleteData(offered(), text, argument));
      return suggestions;
    },
  };
}

/** A modal is no message, but it can be read like one. */
function chatMessageOf({ message, modal }: InteractionResult): ChatMessage {
  if (message) return message.seen;
  const lines =
    modal?.components.flatMap(({ label, description, content, component }) =>
      [label, description, content, component?.value].filter(Boolean),
    ) ?? [];
  const text = [modal?.title, ...lines].join('\n');
  return { id: snowflake(), text, buttons: [], files: [], edits: 0, at: performance.now() };
}
