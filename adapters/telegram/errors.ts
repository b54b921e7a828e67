import type { ResponseParameters } from 'grammy/types';
import { ChatClosed, ChatGone, ChatMoved, MessageRejected, SlowDown } from '../../core/chat/platform.ts';
import { SECOND } from '../../core/clock.ts';
import { messageOf } from '../../core/errors.ts';
import { type ChatAddress, formatAddress } from './address.ts';

/** A failed call. It replaces grammY's errors, which hold the token and the whole payload. */
export class TelegramError extends Error {
  constructor(
    readonly reason: string,
    /** Absent when Telegram never answered. */
    readonly status?: number,
    readonly parameters: ResponseParameters = {},
  ) {
    super(status === undefined ? `Telegram cannot be reached (${reason})` : `Telegram answered ${status} (${reason})`);
  }
}

const GONE = /chat not found|thread not found|TOPIC_DELETED|deactivated|PEER_ID_INVALID|CHANNEL_PRIVATE/i;
const CLOSED = /TOPIC_CLOSED|rights to send|CHAT_WRITE_FORBIDDEN|CHAT_RESTRICTED/i;
const BAD_MARKUP = /can't parse entities|ENTIT(Y|IES)_/i;
const BAD_PHOTO = /PHOTO_|IMAGE_PROCESS_FAILED|too big for a photo|rights to send photos/i;

export function hasStatus(error: unknown, ...statuses: number[]): error is TelegramError {
  return error instanceof TelegramError && error.status !== undefined && statuses.includes(error.status);
}

export function isBadMarkup(error: unknown): boolean {
  return hasStatus(error, 400) && BAD_MARKUP.test(error.reason);
}

export function isBadPhoto(error: unknown): boolean {
  return hasStatus(error, 400) && BAD_PHOTO.test(error.reason);
}

export function isMessageGone(error: unknown): boolean {
  return hasStatus(error, 400) && /message to \w+ not found/i.test(error.reason);
}

export function isTransient(error: unknown): boolean {
  return error instanceof TelegramError && (error.status === undefined || error.status === 429 || error.status >= 500);
}

/** The pause that Telegram asked for, in milliseconds. */
export function requestedPause(error: unknown): number | undefined {
  return hasStatus(error, 429) ? (error.parameters.retry_after ?? 1) * SECOND : undefined;
}

/** Says what a failure to post means for the message, in the terms of `Messenger`. */
export function deliveryError(error: unknown, to: ChatAddress): unknown {
  const pause = requestedPause(error);
  if (pause !== undefined) return new SlowDown(pause);
  // A 401 or 404 is about the token, and says nothing of the message.
  if (!(error instanceof TelegramError) || isTransient(error) || [401, 404, 408].includes(error.status ?? 0))
    return error;

  const movedTo = error.parameters.migrate_to_chat_id;
  if (movedTo !== undefined) return new ChatMoved(formatAddress({ ...to, chatId: movedTo }));
  if (error.status === 403 || GONE.test(error.reason)) return new ChatGone(error.message);
  if (CLOSED.test(error.reason)) return new ChatClosed(error.message);
  return new MessageRejected(error.message);
}

/** Says why updates cannot be fetched, and what to do about it. */
export function describePollingError(error: unknown): string {
  if (hasStatus(error, 401)) {
    return 'Telegram refused the token. Get the current one from BotFather, put it in TELEGRAM_BOT_TOKEN and restart.';
  }
  if (hasStatus(error, 404)) {
    return 'Telegram knows no such bot. Check that TELEGRAM_BOT_TOKEN is the whole token, as in 123456:ABC-DEF, and TELEGRAM_API_ROOT if it is set.';
  }
  if (hasStatus(error, 409)) {
    return /webhook/i.test(error.reason)
      ? "This bot has a webhook, which takes all its messages. Remove it with the Bot API's deleteWebhook, or give Gatehouse a bot of its own."
      : 'Another program is polling with this token. Stop it, or give Gatehouse a bot of its own.';
  }
  if (error instanceof TelegramError && error.status === undefined) {
    return `${error.message}. Check this machine's network and DNS, and TELEGRAM_API_ROOT if it is set. Still trying.`;
  }
  return `${messageOf(error)}. Still trying.`;
}
