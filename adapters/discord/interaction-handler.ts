import { type APIInteraction, InteractionResponseType as Callback, InteractionType } from 'discord.js';
import type { Dispatcher, Request, Response } from '../../core/chat/request.ts';
import type { Clock } from '../../core/clock.ts';
import type { Log } from '../../core/log.ts';
import type { Message } from '../../core/reply.ts';
import type { DiscordApi } from './api.ts';
import { formIdOf } from './components.ts';
import { type DiscordMessenger, directChat } from './messenger.ts';
import { modalOf } from './modals.ts';
import {
  type Autocomplete,
  focusedArgument,
  invocationOf,
  type RepliableInteraction,
  requestOf,
  senderOf,
  userOf,
} from './requests.ts';
import { DEFER_AFTER, DiscordResponder, isEphemeral, respond } from './responder.ts';
import { CHOICE_LIMIT, choiceOf, MAX_CHOICES } from './slash-commands.ts';

/** Passes interactions to the dispatcher, and its responses back to Discord. */
export class InteractionHandler {
  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly api: DiscordApi,
    private readonly messenger: DiscordMessenger,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Never rejects. */
  async handle(interaction: APIInteraction): Promise<void> {
    try {
      if (interaction.type === InteractionType.ApplicationCommandAutocomplete) await this.suggest(interaction);
      // No other kind of command is registered, and pings never come over the gateway.
      else if (!(await this.openForm(interaction))) await this.run(interaction as RepliableInteraction);
    } catch (err) {
      this.log.warn({ err, interaction: interaction.id }, 'Could not answer in Discord');
    }
  }

  private async suggest(interaction: Autocomplete): Promise<void> {
    const argument = focusedArgument(interaction);
    const values = argument
      ? this.dispatcher.suggest(senderOf(interaction), invocationOf(interaction.data), argument)
      : [];
    // A value cut to fit would be a different value.
    const choices = values.filter((value) => value && value.length <= CHOICE_LIMIT).slice(0, MAX_CHOICES);
    await respond(this.api, interaction, {
      type: Callback.ApplicationCommandAutocompleteResult,
      data: { choices: choices.map(choiceOf) },
    });
  }

  /** A form that is closed or someone else's is left to the dispatcher, which says why. */
  private async openForm(interaction: APIInteraction): Promise<boolean> {
    const id = interaction.type === InteractionType.MessageComponent && formIdOf(interaction.data.custom_id);
    const form = id && this.dispatcher.form(senderOf(interaction), id);
    if (form) await respond(this.api, interaction, { type: Callback.Modal, data: modalOf(form) });
    return Boolean(form);
  }

  /** Known before the dispatcher answers, because the first response fixes who sees the command. */
  private attachesSecret({ input, attachments = [] }: Request): boolean {
    const command = this.dispatcher.commands.find(({ name }) => input.kind === 'command' && name === input.command);
    const secrets = command?.arguments.filter(({ secret }) => secret) ?? [];
    return secrets.some(({ name }) => attachments.some(({ argument }) => argument === name));
  }

  private async run(interaction: RepliableInteraction): Promise<void> {
    const request = requestOf(interaction, this.dispatcher);
    const responder = new DiscordResponder(this.api, interaction, this.attachesSecret(request));
    const logFailure = (err: unknown) =>
      this.log.warn({ err, interaction: interaction.id }, 'Discord did not take a reply');
    const progress = (message: Message) => void responder.progress(message).catch(logFailure);

    const cancelDeferral = this.clock.after(DEFER_AFTER, () => void responder.defer().catch(logFailure));
    const response = await this.dispatcher.dispatch({ ...request, progress }).finally(cancelDeferral);
    if (!response) return;

    const { chat } = request.place;
    const earlier = responder.earlierOf(response);
    const isAnswered = await responder.finish(response).then(
      () => true,
      (error: unknown) => void logFailure(error),
    );
    try {
      const id = isAnswered
        ? response.onShown && (await responder.shownId())
        : await this.sendLate(interaction, chat, response, responder.hidden);
      if (id) response.onShown?.(id);
    } catch (error) {
      logFailure(error);
    }
    // This comes last, so that a message that cannot be changed costs nothing else.
    if (!earlier) return;
    if (isAnswered && responder.isPressed(earlier.id)) await responder.updatePressed(earlier.message);
    else if (earlier.message) await this.messenger.edit(chat, earlier.id, earlier.message);
    else await this.messenger.removeButtons(chat, earlier.id);
  }

  /**
   * The interaction has expired but the command has run, so its result goes out as an ordinary message.
   * Resolves to its id if that is in the same chat.
   */
  private async sendLate(
    interaction: APIInteraction,
    chat: string,
    response: Response,
    hidden: boolean,
  ): Promise<string | undefined> {
    if (response.outcome === 'denied' || response.quiet) return undefined;
    const to = hidden || isEphemeral(response) ? directChat(userOf(interaction).id) : chat;
    const id = await this.messenger.send(to, response.message, { nonce: interaction.id });
    return to === chat ? id : undefined;
  }
}
