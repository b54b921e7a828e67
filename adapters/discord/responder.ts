import {
  type APIInteraction,
  type APIInteractionResponse,
  type APIMessage,
  InteractionResponseType as Callback,
  type RESTPostAPIInteractionCallbackWithResponseResult as CallbackResult,
  RESTJSONErrorCodes as Code,
  InteractionType,
  MessageFlags,
  Routes,
} from 'discord.js';
import type { Response } from '../../core/chat/request.ts';
import { MINUTE, SECOND } from '../../core/clock.ts';
import type { Message } from '../../core/reply.ts';
import type { DiscordApi } from './api.ts';
import { hasCode } from './errors.ts';
import { type Modal, modalOf } from './modals.ts';
import { orPlainText } from './plain-text.ts';
import { type MessagePart, NO_BUTTONS, render, renderOne } from './render.ts';
import { pressedMessageOf, type RepliableInteraction } from './requests.ts';

/** Discord allows 3 s for the first response. These two add up to less, with time left for the network. */
export const DEFER_AFTER = SECOND;
const RETRY_FIRST_FOR = 1.5 * SECOND;
const RETRY_LATER_FOR = MINUTE;
/** The message that the first response made, or the pressed message if it made none. */
const ORIGINAL = '@original';

/** Gives an interaction the one first response that it can have. Resolves to the id of its message, if Discord says. */
export async function respond(
  api: DiscordApi,
  { id, token }: APIInteraction,
  body: APIInteractionResponse,
): Promise<string | undefined> {
  try {
    const options = { body, query: new URLSearchParams({ with_response: 'true' }), retryFor: RETRY_FIRST_FOR };
    const result = await api.call<CallbackResult>('POST', Routes.interactionCallback(id, token), options);
    return result.resource?.message?.id;
  } catch (error) {
    // An earlier attempt got through, and only Discord's reply to it was lost.
    if (!hasCode(error, Code.InteractionHasAlreadyBeenAcknowledged)) throw error;
    return undefined;
  }
}

/** Whether only the sender may see a response. */
export function isEphemeral({ outcome, sensitive, quiet }: Response): boolean {
  return outcome === 'denied' || sensitive === true || quiet === true;
}

/** Responds to one interaction: a deferral, progress, then the result. Steps run in the order of the calls. */
export class DiscordResponder {
  private steps: Promise<unknown> = Promise.resolve();
  private responded = false;
  private finished = false;
  private latestProgress?: Message;
  /** The message that the result will replace: "thinking…" or progress. */
  private placeholder?: string;
  /** The message that the result's buttons are on. */
  private shown?: string;
  private readonly pressed: string | undefined;

  constructor(
    private readonly api: DiscordApi,
    private readonly interaction: RepliableInteraction,
    /** A message that all can see would show them the command's attachments too. */
    private readonly holdsSecret = false,
  ) {
    this.pressed = pressedMessageOf(interaction);
  }

  /** It holds a secret, or only the sender can see the pressed message: what follows is ephemeral too. */
  get hidden(): boolean {
    return this.holdsSecret || isEphemeralMessage(this.interaction);
  }

  defer(): Promise<void> {
    return this.enqueue(() => this.acknowledge());
  }

  progress(message: Message): Promise<void> {
    if (this.finished) return Promise.resolve();
    this.latestProgress = message;
    return this.enqueue(async () => {
      if (this.latestProgress !== message) return;
      // A press keeps its first response for the pressed message, which the result may yet replace.
      if (this.pressed) await this.acknowledge();
      const part = await renderOne(message);
      if (this.placeholder) await this.edit(this.placeholder, part);
      else {
        // A first response is edited as the original, and a follow-up by its id.
        const isFirst = !this.responded;
        const id = await this.post(part, this.hidden);
        this.placeholder = isFirst ? ORIGINAL : id;
      }
    });
  }

  finish(response: Response): Promise<void> {
    this.finished = true;
    return this.enqueue(async () => {
      const modal = this.modalFor(response);
      if (modal) return void (await this.respond({ type: Callback.Modal, data: modal }));
      // An upload may take longer than the first response can. And only a deferral leaves the pressed message in reach.
      if (response.message.files?.length || this.isPressed(this.earlierOf(response)?.id))
        await this.acknowledge(isEphemeral(response));
      // A screen in several messages would leave all but the last behind at the next tap.
      const [first, ...rest] = await render(
        response.message,
        response.screen && this.replacesPressed(response) ? 1 : undefined,
      );
      const hidden = this.hidden || isEphemeral(response);
      let id = await this.show(first, response);
      for (const part of rest) id = await this.post(part, hidden);
      if (!hidden) this.shown = id;
    });
  }

  /** The message that the response puts out of date. An answer that is too private to replace its question ends it. */
  earlierOf(response: Response): Response['earlier'] {
    const { earlier, replaces, sensitive, outcome } = response;
    const isAnswered = replaces && sensitive && outcome === 'done' && !this.replacesPressed(response);
    return earlier ?? (isAnswered && this.pressed ? { id: this.pressed } : undefined);
  }

  isPressed(messageId: string | undefined): boolean {
    return messageId !== undefined && messageId === this.pressed;
  }

  /** Goes through the interaction, which alone can reach an ephemeral message. With no message, it takes the buttons. */
  async updatePressed(message: Message | undefined): Promise<void> {
    if (message) await this.edit(ORIGINAL, await renderOne(message));
    else await this.api.call('PATCH', this.routeTo(ORIGINAL), { body: NO_BUTTONS, retryFor: RETRY_LATER_FOR });
  }

  /** The id of the message with the result's buttons. An ephemeral one has none that could be used later. */
  async shownId(): Promise<string | undefined> {
    if (this.shown !== ORIGINAL) return this.shown;
    return (await this.api.call<APIMessage>('GET', this.routeTo(ORIGINAL), { retryFor: RETRY_LATER_FOR })).id;
  }

  private async show(part: MessagePart, response: Response): Promise<string | undefined> {
    if (this.replacesPressed(response)) {
      await this.replacePressed(part);
      await this.removePlaceholder();
      return this.pressed;
    }
    if (isEphemeral(response)) {
      // Who sees a message is fixed when it is made, and a follow-up would take over a "thinking…".
      await this.removePlaceholder();
      return this.post(part, true);
    }
    return this.placeholder ? this.edit(this.placeholder, part) : this.post(part, this.hidden);
  }

  private replacesPressed(response: Response): boolean {
    const isPrivate = isEphemeralMessage(this.interaction);
    return Boolean(response.replaces && this.pressed) && (isPrivate || !isEphemeral(response));
  }

  /**
   * A question with nothing to pick opens as a modal, so that nobody answers it in the channel. Discord takes one only
   * as the first response, and not to another modal; then the question is a message with a button that opens it.
   */
  private modalFor({ outcome, message, replaces = false }: Response): Modal | undefined {
    if (this.responded || this.interaction.type === InteractionType.ModalSubmit) return undefined;
    const onlyAsks =
      outcome === 'pending' &&
      (message.buttons ?? []).every(({ group }) => group === 'navigation') &&
      !message.files?.length;
    return onlyAsks && message.form ? modalOf(message.form, message, replaces) : undefined;
  }

  private enqueue(step: () => Promise<void>): Promise<void> {
    const done = this.steps.then(step);
    this.steps = done.catch(() => {});
    return done;
  }

  private async acknowledge(hidden = false): Promise<void> {
    if (this.responded) return;
    if (this.pressed) {
      await this.respond({ type: Callback.DeferredMessageUpdate });
    } else {
      this.placeholder = ORIGINAL;
      await this.respond({ type: Callback.DeferredChannelMessageWithSource, data: flagsOf(hidden || this.hidden) });
    }
  }

  private respond(body: APIInteractionResponse): Promise<string | undefined> {
    // Set beforehand: a response that seems to have failed may still have counted.
    this.responded = true;
    return respond(this.api, this.interaction, body);
  }

  private async post({ body, files }: MessagePart, hidden: boolean): Promise<string> {
    const data = { ...body, ...flagsOf(hidden) };
    if (!this.responded) {
      const id = await orPlainText(data, (data) => this.respond({ type: Callback.ChannelMessageWithSource, data }));
      return id ?? ORIGINAL;
    }
    const route = Routes.webhook(this.interaction.application_id, this.interaction.token);
    const options = { files, retryFor: RETRY_LATER_FOR };
    return (await orPlainText(data, (body) => this.api.call<APIMessage>('POST', route, { ...options, body }))).id;
  }

  private async replacePressed(part: MessagePart): Promise<void> {
    if (this.responded) await this.edit(ORIGINAL, part);
    else await orPlainText(part.body, (data) => this.respond({ type: Callback.UpdateMessage, data }));
  }

  private async edit(messageId: string, { body, files }: MessagePart): Promise<string> {
    const options = { files, retryFor: RETRY_LATER_FOR };
    const route = this.routeTo(messageId);
    return (await orPlainText(body, (body) => this.api.call<APIMessage>('PATCH', route, { ...options, body }))).id;
  }

  private async removePlaceholder(): Promise<void> {
    if (!this.placeholder) return;
    try {
      await this.api.call('DELETE', this.routeTo(this.placeholder), { retryFor: RETRY_LATER_FOR });
    } catch (error) {
      if (!hasCode(error, Code.UnknownMessage)) throw error;
    }
  }

  private routeTo(messageId: string) {
    return Routes.webhookMessage(this.interaction.application_id, this.interaction.token, messageId);
  }
}

function isEphemeralMessage({ message }: APIInteraction): boolean {
  return ((message?.flags ?? 0) & MessageFlags.Ephemeral) !== 0;
}

function flagsOf(hidden: boolean): { flags?: MessageFlags } {
  return hidden ? { flags: MessageFlags.Ephemeral } : {};
}
