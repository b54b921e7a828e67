import { createHash } from 'node:crypto';
import { type APIChannel, type APIMessage, MessageFlags, RESTJSONErrorCodes, Routes } from 'discord.js';
import { ChatGone, MessageRejected, type Messenger, type SendOptions } from '../../core/chat/platform.ts';
import { SECOND } from '../../core/clock.ts';
import type { Message } from '../../core/reply.ts';
import type { DiscordApi } from './api.ts';
import { discord } from './descriptor.ts';
import { deliveryError, hasCode } from './errors.ts';
import { asPlainText, orPlainText } from './plain-text.ts';
import { type MessagePart, NO_BUTTONS, render, renderOne, withPing } from './render.ts';

const DIRECT = 'user/';
/** Enough for a brief fault. The caller retries after longer ones, because its queue survives a restart. */
const RETRY_FOR = SECOND;

export function directChat(userId: string): string {
  return DIRECT + userId;
}

export function hasRoles(chat: string): boolean {
  return !chat.startsWith(DIRECT);
}

export class DiscordMessenger implements Messenger {
  readonly channel = discord.channel;
  private readonly directChannels = new Map<string, string>();

  constructor(private readonly api: DiscordApi) {}

  async send(chat: string, message: Message, { nonce, replyTo }: SendOptions): Promise<string> {
    try {
      const channel = await this.channelOf(chat);
      const [first, ...rest] = await render(message);
      const { silent, ping } = message;
      // An alert that is passed on to an admin keeps its ping, but a direct chat has no roles.
      const opening = ping && hasRoles(chat) ? withPing(first, ping) : first;
      const id = await this.post(channel, opening, { nonce, replyTo, silent });
      for (const [index, part] of rest.entries())
        await this.post(channel, part, { nonce: nonceOfPart(nonce, index), silent });
      return id;
    } catch (error) {
      throw deliveryError(error);
    }
  }

  async edit(chat: string, messageId: string, message: Message): Promise<void> {
    try {
      const route = Routes.channelMessage(await this.channelOf(chat), messageId);
      const { body, files } = await renderOne(message);
      const patch = (body: MessagePart['body']) =>
        this.api.call<APIMessage>('PATCH', route, { body, files, retryFor: RETRY_FOR });
      const { content, embeds } = await orPlainText(body, patch);
      // Without Embed Links, Discord takes the edit of a message that has buttons, and drops its embed.
      if (!content && embeds.length === 0) await patch(asPlainText(body));
    } catch (error) {
      throw deliveryError(error);
    }
  }

  async removeButtons(chat: string, messageId: string): Promise<void> {
    const route = Routes.channelMessage(await this.channelOf(chat), messageId);
    await this.api.call('PATCH', route, { body: NO_BUTTONS, retryFor: RETRY_FOR });
  }

  async pin(chat: string, messageId: string, pinned: boolean): Promise<boolean> {
    try {
      const route = Routes.channelMessagesPin(await this.channelOf(chat), messageId);
      await this.api.call(pinned ? 'PUT' : 'DELETE', route, { retryFor: RETRY_FOR });
      return true;
    } catch (thrown) {
      const error = deliveryError(thrown);
      // The bot lacks Pin Messages, the channel has all the pins that it can hold, or the message is gone.
      if (error instanceof ChatGone || error instanceof MessageRejected) return false;
      throw error;
    }
  }

  private async post(
    channel: string,
    part: MessagePart,
    { nonce, replyTo, silent }: SendOptions & Pick<Message, 'silent'>,
  ): Promise<string> {
    const flags = silent ? MessageFlags.SuppressNotifications : undefined;
    const reference = replyTo ? { message_id: replyTo, fail_if_not_exists: false } : undefined;
    const body = { ...part.body, flags, nonce, enforce_nonce: true, message_reference: reference };
    try {
      const route = Routes.channelMessages(channel);
      const options = { files: part.files, retryFor: RETRY_FOR };
      return (await orPlainText(body, (body) => this.api.call<APIMessage>('POST', route, { ...options, body }))).id;
    } catch (error) {
      const mayNotReply = hasCode(error, RESTJSONErrorCodes.CannotReplyWithoutPermissionToReadMessageHistory);
      if (replyTo && mayNotReply) return this.post(channel, part, { nonce, silent });
      throw error;
    }
  }

  private async channelOf(chat: string): Promise<string> {
    if (!chat.startsWith(DIRECT)) return chat;
    const known = this.directChannels.get(chat);
    if (known) return known;
    const body = { recipient_id: chat.slice(DIRECT.length) };
    const { id } = await this.api.call<APIChannel>('POST', Routes.userChannels(), { body, retryFor: RETRY_FOR });
    this.directChannels.set(chat, id);
    return id;
  }
}

/** The same on every attempt, so that a retry posts only the parts that are missing. */
function nonceOfPart(nonce: string, index: number): string {
  return createHash('sha256').update(`${nonce}/${index}`).digest('hex').slice(0, 25);
}
