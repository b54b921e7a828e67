import { MessageRejected, type Messenger, type SendOptions } from '../../core/chat/platform.ts';
import type { Message } from '../../core/reply.ts';
import { isGroup, parseAddress } from './address.ts';
import type { ChatClient } from './chat-client.ts';
import { telegram } from './descriptor.ts';
import { deliveryError, hasStatus } from './errors.ts';
import { documentsOf, render } from './render.ts';

const MAX_UNFINISHED = 100;

/** Posts unprompted messages. It tries once: the caller keeps them and decides when to try again. */
export class TelegramMessenger implements Messenger {
  readonly channel = telegram.channel;
  /** How many parts of an interrupted message arrived. Telegram has no dedupe, so a retry must skip them. */
  readonly #unfinished = new Map<string, number>();

  constructor(private readonly client: ChatClient) {}

  /** Of a message in several parts, the id is that of the last, which has the buttons. */
  async send(chat: string, message: Message, { nonce, replyTo }: SendOptions): Promise<string> {
    const to = parseAddress(chat);
    const posting = { replyTo: replyTo === undefined ? undefined : Number(replyTo), silent: message.silent };
    const parts = [...documentsOf(message), ...render(message, { inGroup: isGroup(to.chatId) })];
    const key = `${chat} ${nonce}`;
    let arrived = Math.min(this.#unfinished.get(key) ?? 0, parts.length - 1);
    this.#unfinished.delete(key);

    let id = 0;
    try {
      for (const part of parts.slice(arrived)) {
        id = await ('html' in part ? this.client.send(to, part, posting) : this.client.upload(to, part, posting));
        arrived++;
      }
    } catch (error) {
      if (arrived > 0) this.#remember(key, arrived);
      throw deliveryError(error, to);
    }
    return String(id);
  }

  async edit(chat: string, messageId: string, message: Message): Promise<void> {
    const to = parseAddress(chat);
    const [page] = render(message, { inGroup: isGroup(to.chatId), fixed: true });
    await this.client.edit(to, parseMessageId(messageId), page).catch((error: unknown) => {
      throw deliveryError(error, to);
    });
  }

  async pin(chat: string, messageId: string, pinned: boolean): Promise<boolean> {
    const to = parseAddress(chat);
    try {
      await this.client.pin(to, parseMessageId(messageId), pinned);
      return true;
    } catch (error) {
      if (hasStatus(error, 400) && /not enough rights|CHAT_ADMIN_REQUIRED/i.test(error.reason)) return false;
      throw deliveryError(error, to);
    }
  }

  #remember(key: string, arrived: number): void {
    const [oldest] = this.#unfinished.set(key, arrived).keys();
    if (oldest && this.#unfinished.size > MAX_UNFINISHED) this.#unfinished.delete(oldest);
  }
}

function parseMessageId(id: string): number {
  if (!/^\d+$/.test(id)) throw new MessageRejected(`"${id}" is not a Telegram message`);
  return Number(id);
}
