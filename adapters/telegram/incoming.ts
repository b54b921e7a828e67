import type { CallbackQuery, Chat, Document, MaybeInaccessibleMessage, Message, User } from 'grammy/types';
import type { AccessChange } from '../../core/chat/platform.ts';
import type { Place, Request, Sender } from '../../core/chat/request.ts';
import { SECOND } from '../../core/clock.ts';
import { type ChatAddress, formatAddress } from './address.ts';
import type { Sent } from './albums.ts';
import { CAPABILITIES, telegram } from './descriptor.ts';
import type { SourceMessage } from './responder.ts';

export const ALLOWED_UPDATES = ['message', 'edited_message', 'callback_query', 'my_chat_member'] as const;

/** What an update asks of the bot. */
export type Incoming =
  | { kind: 'message'; source: SourceMessage; request: Request; documents: Document[] }
  | { kind: 'press'; source: SourceMessage; request: Request; queryId: string }
  /** A press with no message or no data, which none of the bot's buttons gives. */
  | { kind: 'stray-press'; queryId: string }
  | { kind: 'access'; change: AccessChange }
  | { kind: 'declined'; source: SourceMessage; reason: string; text: string; place: Place; documents: Document[] };

/** Returns nothing for a message that needs no response. */
export function interpretMessage(sent: Sent, edited: boolean, botName: string): Incoming | undefined {
  const [message, ...others] = sent;
  const { from, chat } = message;
  const documents = sent.flatMap(({ document }) => document ?? []);
  const { written, mentioned } = resolveMentions(message);
  const text = addressedText(written, botName);
  if (text === undefined || !(text || documents.length > 0)) return undefined;
  if (!from || message.via_bot || message.is_automatic_forward) return undefined;
  // An anonymous admin's message comes from a placeholder bot, and has a person behind it.
  if (from.is_bot && !message.sender_chat) return undefined;

  const albumIds = others.map(({ message_id }) => message_id);
  const source = { address: addressOf(message), messageId: message.message_id, albumIds, pressed: false };
  const reason = reasonToDecline(message, edited);
  if (reason) {
    const meantForBot = text.startsWith('/') || (documents.length > 0 && chat.type === 'private');
    return meantForBot
      ? { kind: 'declined', source, reason, text, place: placeOf(chat, source.address), documents }
      : undefined;
  }

  const request: Request = {
    sender: senderOf(from),
    place: placeOf(chat, source.address),
    input: { kind: 'text', text },
    repliesToBot: repliesTo(botName, message),
    mentioned,
    // Update ids can restart. Message ids do too, but only with another bot, and then the date differs.
    deliveryId: `telegram:${chat.id}:${message.message_id}:${message.date}`,
    sentAt: message.date * SECOND,
  };
  return { kind: 'message', source, request, documents };
}

export function interpretPress({ id, from, message, data }: CallbackQuery): Incoming {
  if (!message || !data) return { kind: 'stray-press', queryId: id };
  const hasPicture = Boolean(message.photo ?? message.document);
  const source = { address: addressOf(message), messageId: message.message_id, pressed: true, hasPicture };
  const request: Request = {
    sender: senderOf(from),
    place: placeOf(message.chat, source.address),
    input: { kind: 'press', id: data, messageId: String(message.message_id) },
    deliveryId: `telegram:press:${id}`,
  };
  return { kind: 'press', source, request, queryId: id };
}

/** The text without the bot's name after its command, or nothing if it names another bot. */
function addressedText(text: string, botName: string): string | undefined {
  const [addressed, command, name] = /^\s*(\/\w+)@(\w+)/.exec(text) ?? [];
  if (!addressed) return text;
  return name?.toLowerCase() === botName.toLowerCase() ? command + text.slice(addressed.length) : undefined;
}

/** Puts ids in place of the mentions that carry one. An `@username` stays as it is, since a bot cannot look it up. */
function resolveMentions(message: Message): { written: string; mentioned: Sender[] } {
  const entities = message.entities ?? message.caption_entities ?? [];
  const mentions = entities.flatMap((entity) => (entity.type === 'text_mention' ? entity : []));
  const written = mentions.reduceRight(
    (text, { offset, length, user }) => text.slice(0, offset) + senderOf(user).id + text.slice(offset + length),
    message.text ?? message.caption ?? '',
  );
  return { written, mentioned: mentions.map(({ user }) => senderOf(user)) };
}

/** Telegram gives every message in a topic as a reply to the one that opened it. */
function repliesTo(botName: string, { reply_to_message: quoted }: Message): boolean {
  return quoted?.from?.username === botName && !quoted.forum_topic_created;
}

/** Only a new message, written by a known sender, is run. */
function reasonToDecline(message: Message, edited: boolean): string | undefined {
  if (message.sender_chat) return 'It was sent anonymously, so your role is unknown. Send it again as yourself.';
  if (message.forward_origin) return 'It was forwarded, and may be the words of someone else. Send it yourself.';
  if (edited) return 'Editing a message does not run it. Send it as a new message.';
  return undefined;
}

function addressOf(message: MaybeInaccessibleMessage): ChatAddress {
  // Outside a topic the thread id names a chain of replies, which cannot be posted to.
  return { chatId: message.chat.id, topic: message.is_topic_message ? message.message_thread_id : undefined };
}

function senderOf({ id, first_name, last_name }: User): Sender {
  return { id: `telegram:${id}`, name: last_name ? `${first_name} ${last_name}` : first_name };
}

function placeOf(chat: Chat, address: ChatAddress): Place {
  const name = chat.type === 'private' ? `chat with ${chat.first_name}` : chat.title;
  return {
    channel: telegram.channel,
    capabilities: CAPABILITIES,
    chat: formatAddress(address),
    name: address.topic === undefined ? name : `${name}, topic ${address.topic}`,
    private: chat.type === 'private',
  };
}
