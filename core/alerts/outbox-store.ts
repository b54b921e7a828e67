import { randomBytes } from 'node:crypto';
import type { Message } from '../reply.ts';
import type { Chat } from './subscriptions.ts';

export interface OutboxEntry extends Chat {
  /** Unique, and the same on every attempt. */
  id: string;
  action: 'send' | 'edit' | 'pin' | 'unpin';
  message: Message;
  topic?: string;
  /** The topic of the earlier message that this one replies to. */
  answers?: string;
  at: number;
  /** The same on every copy of an alert, until some chat takes one. `tried` has the key of each chat that got a copy. */
  undelivered?: { alert: string; tried: readonly string[] };
  /** It goes to an admin, because no subscribed chat took it. */
  fallback?: boolean;
  /** It belongs to a board. */
  board?: boolean;
}

export interface OutboxStore {
  add(entry: OutboxEntry): void;
  /** Keeps the entry's place in its queue. */
  update(entry: OutboxEntry): void;
  /** The chats that have entries waiting. */
  chats(): Chat[];
  /** A chat's entries, oldest first. */
  waiting(chat: Chat): OutboxEntry[];
  /** The entries of the alerts that no chat has taken, or of one of them, oldest first. */
  undelivered(alert?: string): OutboxEntry[];
  /** Removes the entry, and remembers the message that it became under its topic. */
  finish(entry: Pick<OutboxEntry, keyof Chat | 'id' | 'topic' | 'at'>, messageId?: string): void;
  messageId(chat: Chat, topic: string): string | undefined;
  /** The chats that have, or are about to get, the message with this topic. */
  recipients(topic: string): Chat[];
  move(from: Chat, to: string): void;
  depth(): number;
}

export function newId(): string {
  return randomBytes(12).toString('hex');
}

export function hasFiles({ message }: Pick<OutboxEntry, 'message'>): boolean {
  return Boolean(message.files?.length);
}

/** A chat's files and its board have queues of their own, so that an alert never waits for either. */
export const LANES = ['text', 'files', 'board'] as const;

export type Lane = (typeof LANES)[number];

export function laneOf(entry: Pick<OutboxEntry, 'message' | 'board'>): Lane {
  if (entry.board) return 'board';
  return hasFiles(entry) ? 'files' : 'text';
}

/** A new message of words alone, which goes before edits, files and boards. */
export function isUrgent(entry: OutboxEntry): boolean {
  return entry.action === 'send' && laneOf(entry) === 'text';
}
