import type { ChatMessage } from '../chat.ts';
import { Updates } from './updates.ts';

export const BOT = { id: 424242, is_bot: true, first_name: 'Gatehouse', username: 'GatehouseBot' };

export interface Upload {
  name: string;
  bytes: Buffer;
}

export interface TelegramMessage extends ChatMessage {
  /** The text as the bot sent it. */
  html: string;
  keyboard: { text: string; callback_data: string; style?: string }[][];
  /** How its own file is shown. Its text is then the caption. */
  media?: 'photo' | 'document';
  silent?: boolean;
  pinned?: boolean;
  /** The names that it would notify. */
  mentions: string[];
  linkPreviews: boolean;
  topic?: number;
  /** It is a pop-up that only the presser saw, not a message. */
  alert?: boolean;
}

export function newMessage(id: string | number, content: Partial<TelegramMessage>): TelegramMessage {
  const blank = { text: '', html: '', buttons: [], keyboard: [], files: [], mentions: [], linkPreviews: false };
  return { id: String(id), ...blank, edits: 0, at: performance.now(), ...content };
}

/** Something a person did that the bot has yet to answer. */
interface PendingInput {
  /** The message they sent, or the one whose button they pressed. */
  messageId: number;
  /** Until this query is acknowledged, whatever happens to that message is not the answer. */
  queryId?: string;
  resolve(answer: TelegramMessage): void;
}

export class Chat {
  /** What the bot posted, and has not deleted, oldest first. */
  readonly messages: TelegramMessage[] = [];
  /** The text of every message that still exists, whoever sent it. */
  readonly existing = new Map<number, string>();
  readonly pending = new Set<PendingInput>();
  readonly deletedTopics = new Set<number>();
  readonly closedTopics = new Set<number>();
  blocked = false;
  botMember = { status: 'member' };
  takesFiles = true;
  takesMarkup = true;
  botMayDelete = true;
  botMayPin = true;
  /** Messages up to this id are over 48 hours old, and so cannot be deleted. */
  agedUpTo = 0;
  #nextId = 1;

  constructor(public id: number) {}

  get apiChat() {
    if (this.id > 0) return { id: this.id, type: 'private', first_name: `User ${this.id}` };
    return { id: this.id, type: this.id < -1e12 ? 'supergroup' : 'group', title: `Room ${-this.id % 1e12}` };
  }

  add(text: string): number {
    this.existing.set(this.#nextId, text);
    return this.#nextId++;
  }

  /** Hands a message to the oldest input that it answers. */
  answer(messageId: number, seen: TelegramMessage): void {
    const input = [...this.pending].find((open) => open.messageId === messageId && !open.queryId);
    if (!input) return;
    this.pending.delete(input);
    input.resolve(seen);
  }

  /** Telegram shows a reply's files as messages of their own. Tests see them on the text that follows. */
  collectFiles(seen: TelegramMessage): void {
    const belongs = (other: TelegramMessage) =>
      other.media === 'document' && !other.text && [seen.replyTo, seen.id].includes(other.replyTo);
    for (const document of this.messages.filter(belongs)) {
      seen.files.push(...document.files);
      this.messages.splice(this.messages.indexOf(document), 1);
    }
  }
}

/** The chats, files and updates that the stand-in keeps. */
export class TelegramState {
  readonly updates = new Updates();
  readonly files = new Map<string, Buffer>();
  /** The chat of each press that has not been acknowledged. */
  readonly queries = new Map<string, Chat>();
  /** What pressers were told in passing, which unlike an alert is not the answer. */
  readonly toasts: string[] = [];
  readonly menu: { command: string; description: string }[] = [];
  readonly deleted: { chat: number; id: string; text: string }[] = [];
  /** A group that became a supergroup is here under both ids. */
  readonly chats = new Map<number, Chat>();
  /** Whether the bot sees the disk of a server that runs with `--local`. */
  sharesDisk = true;

  constructor(readonly privacy: boolean) {}

  chat(id: number): Chat {
    const chat = this.chats.get(id) ?? new Chat(id);
    this.chats.set(id, chat);
    return chat;
  }
}
