import {
  type APIInteraction,
  type APIInteractionResponse,
  type APIMessage,
  InteractionResponseType as Callback,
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
import { type MessagePart, render, renderOne } from './render.ts';

/** Discord allows 3 s for the first response. These two add up to less, with time left for the network. */
export const DEFER_AFTER = SECOND;
const RETRY_FIRST_FOR = 1.5 * SECOND;
const RETRY_LATER_FOR = MINUTE;
/** The message that the first response made, or the pressed message if it made none. */
const ORIGINAL = '@original';

/** Gives an interaction the one first response that it can have. */
export async function respond(
  api: DiscordApi,
  { id, token }: APIInteraction,
  body: APIInteractionResponse,
): Promise<void> {
  try {
    await api.call('POST', Routes.interactionCallback(id, token), { body, retryFor: RETRY_FIRST_FOR });
  } catch (error) {
    // An earlier attempt got through, and only Discord's reply to it was lost.
    if (!hasCode(error, Code.InteractionHasAlreadyBeenAcknowledged)) throw error;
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

  constructor(
    private readonly api: DiscordApi,
    private readonly interaction: APIInteraction,
    /** A message that all can see would show them the command's attachments too. */
    private readonly holdsSecret = false,
  ) {}

  /** It holds a secret, or only the sender can see the pressed message: what follows is ephemeral too. */
  get hidden(): boolean {
    return this.holdsSecret || ((this.interaction.message?.flags ?? 0) & MessageFlags.Ephemeral) !== 0;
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
      if (this.interaction.message) await this.acknowledge();
      const part = await renderOne(message);
      if (this.placeholder) await this.edit(this.placeholder, part);
      else this.placeholder = await this.post(part, this.hidden);
    });
  }

  finish(response: Response): Promise<void> {
    this.finished = true;
    return this.enqueue(async () => {
      const modal = this.modalFor(response);
      if (modal) return this.respond({ type: Callback.Modal, data: modal });
      // An upload may take longer than the first response can.
      if (response.message.files?.length) await this.acknowledge(isEphemeral(response));
      const [first, ...rest] = await render(response.message);
      const hidden = this.hidden || isEphemeral(response);

      if (isEphemeral(response)) {
        // Who sees a message is fixed when it is made, and a follow-up would take over a "thinking…".
        await this.removePlaceholder();
        await this.post(first, hidden);
      } else if (response.replaces && this.interaction.message) {
        await this.replacePressed(first);
        await this.removePlaceholder();
      } else if (this.placeholder) {
        await this.edit(this.placeholder, first);
      } else {
        await this.post(first, hidden);
      }
      for (const part of rest) await this.post(part, hidden);
    });
  }

  /**
   * A question with nothing to pick opens as a modal, so that nobody answers it in the channel. Discord takes one only
   * as the first response, and not to another modal; then the question is a message with a button that opens it.
   */
  private modalFor({ outcome, message }: Response): Modal | undefined {
    if (this.responded || this.interaction.type === InteractionType.ModalSubmit) return undefined;
    const onlyAsks =
      outcome === 'pending' &&
      (message.buttons ?? []).every(({ group }) => group === 'navigation') &&
      !message.files?.length;
    return onlyAsks && message.form ? modalOf(message.form, message) : undefined;
  }

  private enqueue(step: () => Promise<void>): Promise<void> {
    const done = this.steps.then(step);
    this.steps = done.catch(() => {});
    return done;
  }

  private async acknowledge(hidden = false): Promise<void> {
    if (this.responded) return;
    if (this.interaction.message) return this.respond({ type: Callback.DeferredMessageUpdate });
    this.placeholder = ORIGINAL;
    await this.respond({ type: Callback.DeferredChannelMessageWithSource, data: flagsOf(hidden || this.hidden) });
  }

  private respond(body: APIInteractionResponse): Promise<void> {
    // Set beforehand: a response that seems to have failed may still have counted.
    this.responded = true;
    return respond(this.api, this.interaction, body);
  }

  private async post({ body, files }: MessagePart, hidden: boolean): Promise<string> {
    const data = { ...body, ...flagsOf(hidden) };
    if (!this.responded) {
      await orPlainText(data, (data) => this.respond({ type: Callback.ChannelMessageWithSource, data }));
      return ORIGINAL;
    }
    const route = Routes.webhook(this.interaction.application_id, this.interaction.token);
    const options = { files, retryFor: RETRY_LATER_FOR };
    return (await orPlainText(data, (body) => this.api.call<APIMessage>('POST', route, { ...options, body }))).id;
  }

  private replacePressed(part: MessagePart): Promise<void> {
    if (this.responded) return this.edit(ORIGINAL, part);
    return orPlainText(part.body, (data) => this.respond({ type: Callback.UpdateMessage, data }));
  }

  private async edit(messageId: string, part: MessagePart): Promise<void> {
    const options = { files: part.files, retryFor: RETRY_LATER_FOR };
    await orPlainText(part.body, (body) => this.api.call('PATCH', this.routeTo(messageId), { ...options, body }));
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

function flagsOf(hidden: boolean): { flags?: MessageFlags } {
  return hidden ? { flags: MessageFlags.Ephemeral } : {};
}
