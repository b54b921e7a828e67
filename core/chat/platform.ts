import type { Message } from '../reply.ts';
import type { MenuEntry } from './command.ts';
import type { Channel, Dispatcher } from './request.ts';

/** The chat will never take this message: the bot is blocked or removed, or the chat is deleted. */
export class ChatGone extends Error {}

/** The chat takes nothing for now: its topic is closed, or the bot is muted. Whoever runs it can reopen it. */
export class ChatClosed extends Error {}

/** The chat has a new address, as when a Telegram group becomes a supergroup. */
export class ChatMoved extends Error {
  constructor(readonly to: string) {
    super(`The chat moved to ${to}`);
  }
}

/** The platform asked for a pause of this many milliseconds. */
export class SlowDown extends Error {
  constructor(readonly delay: number) {
    super('The platform asked to slow down');
  }
}

/** The platform refused this one message for good; the chat itself is fine. */
export class MessageRejected extends Error {}

export interface SendOptions {
  /** The same on every attempt at one message, at most 25 characters, for platforms that dedupe. */
  nonce: string;
  /** The id of the message that this one answers. It may have been deleted. */
  replyTo?: string;
}

/**
 * Posts unprompted messages, pacing itself to the platform's rate limits.
 * Any error other than the five above means "try again later".
 */
export interface Messenger {
  readonly channel: Channel;
  /** Resolves to the new message's id. */
  send(chat: string, message: Message, options: SendOptions): Promise<string>;
  edit(chat: string, messageId: string, message: Message): Promise<void>;
  /** Pins a message without a sound, or unpins it. Resolves to false if the bot may not. */
  pin?(chat: string, messageId: string, pinned: boolean): Promise<boolean>;
  /** A messenger without one is always connected. */
  connection?(): Connection;
}

export interface Connection {
  state: 'connecting' | 'connected' | 'down';
  /** The bot's name, or what is wrong and how to fix it. */
  detail: string;
}

/** The bot can no longer post somewhere, or with no `problem` it can again. */
export interface AccessChange {
  /** One group can hold several chats, such as its topics. */
  affects(chat: string): boolean;
  problem?: string;
}

export interface StartOptions {
  menu: readonly MenuEntry[];
  /** Called by a platform that tells of it before a message is refused. */
  onAccessChange(change: AccessChange): void;
}

/** A loaded chat platform, such as Discord or Telegram. */
export interface Platform extends Messenger {
  readonly name: string;
  /** The largest file it can send, in bytes. */
  readonly fileLimit: number;
  /** Returns at once and keeps connecting in the background. Problems show in `connection`. */
  start(dispatcher: Dispatcher, options: StartOptions): void;
  stop(): Promise<void>;
  connection(): Connection;
  /** The private chat with a user, given the id without its `telegram:` or `discord:`. */
  directChat(userId: string): string;
  /** Whether a chat has roles that a message can ping. */
  hasRoles?(chat: string): boolean;
  /** A link that opens a chat with the bot and sends `/start` with this word. It waits until the bot's name is known. */
  startLink?(word: string): Promise<string>;
}
