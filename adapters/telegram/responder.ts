import type { Response } from '../../core/chat/request.ts';
import { messageOf } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import { isPicture, type Message, type ReplyFile } from '../../core/reply.ts';
import { type ChatAddress, isGroup } from './address.ts';
import type { ChatClient } from './chat-client.ts';
import type { PageWriter, Posted } from './page-writer.ts';
import { documentsOf, render } from './render.ts';

/** The message that caused a request: one the user sent, or the bot's own whose button they pressed. */
export interface SourceMessage {
  address: ChatAddress;
  messageId: number;
  /** The other messages of its album. */
  albumIds?: readonly number[];
  pressed: boolean;
  hasPicture?: boolean;
}

export type FinalResponse = Omit<Response, 'outcome' | 'data'>;

const NOT_DELETED = '⚠️ Your message holds a secret and could not be deleted. Please delete it yourself.';

/** Shows one request's progress, and then replaces it with the response. */
export class TelegramResponder {
  #queue = Promise.resolve();
  #latestProgress?: Message;
  #progress?: Posted;
  #finished = false;

  constructor(
    private readonly client: ChatClient,
    private readonly writer: PageWriter,
    private readonly source: SourceMessage,
    private readonly log: Log,
  ) {}

  progress(message: Message): void {
    if (this.#finished) return;
    this.#latestProgress = message;
    this.#enqueue(async () => {
      // Progress that was superseded while it queued would only use up the chat's rate limit.
      if (this.#latestProgress !== message) return;
      const { address, messageId } = this.source;
      const pages = render(message, { inGroup: isGroup(address.chatId), fixed: true });
      this.#progress = { id: await this.writer.show(address, pages, { replyTo: messageId }, this.#progress) };
    });
  }

  /** Never rejects. */
  finish(response: FinalResponse): Promise<void> {
    this.#finished = true;
    const { earlier, quiet } = response;
    const concluded = this.#enqueue(() => this.#conclude(response));
    // A step of its own, so that neither is lost when the other fails.
    return earlier && !quiet ? this.#enqueue(() => this.#update(earlier)) : concluded;
  }

  async #conclude(response: FinalResponse): Promise<void> {
    const { message, sensitive, quiet } = response;
    const { address, messageId, pressed } = this.source;
    const notes: string[] = [];
    if (sensitive && !pressed && !(await this.#deleteSource())) notes.push(NOT_DELETED);
    if (quiet) return;

    // Documents go first, so that the text can report one that failed, and its buttons come last.
    for (const file of documentsOf(message)) {
      await this.client
        .upload(address, file, { replyTo: messageId, silent: message.silent })
        .catch((error: unknown) => {
          notes.push(notSent(file, error));
        });
    }

    const id = await this.#show(response, notes).catch((error: unknown) => {
      const picture = message.files?.find(isPicture);
      if (!picture) throw error;
      return this.#show({ ...response, message: { ...message, files: [] } }, [...notes, notSent(picture, error)]);
    });
    response.onShown?.(String(id));
  }

  async #show({ message, replaces, screen }: FinalResponse, notes: readonly string[]): Promise<number> {
    const { address, messageId, pressed, hasPicture } = this.source;
    const replaced = replaces && pressed ? { id: messageId, hasPicture } : undefined;
    const text = [...notes, message.text].filter(Boolean).join('\n\n');
    const pages = render({ ...message, text }, { inGroup: isGroup(address.chatId), single: replaced && screen });
    // What stands in for an edit makes no sound, as the edit would not.
    const posting = { replyTo: messageId, silent: message.silent || replaced !== undefined };
    const id = await this.writer.show(address, pages, posting, this.#progress ?? replaced);
    if (replaced && this.#progress) await this.writer.remove(address, replaced.id);
    return id;
  }

  async #update({ id, message }: NonNullable<Response['earlier']>): Promise<void> {
    const { address } = this.source;
    if (!message) return this.client.removeButtons(address, Number(id));
    const pages = render(message, { inGroup: isGroup(address.chatId), single: true });
    await this.writer.refresh(address, { id: Number(id) }, pages);
  }

  async #deleteSource(): Promise<boolean> {
    const { address, messageId, albumIds = [] } = this.source;
    const deleted = await Promise.all([messageId, ...albumIds].map((id) => this.client.delete(address, id)));
    return deleted.every(Boolean);
  }

  #enqueue(step: () => Promise<void>): Promise<void> {
    this.#queue = this.#queue.then(step).catch((err: unknown) => {
      this.log.warn({ err, chat: this.source.address.chatId }, 'Could not answer on Telegram');
    });
    return this.#queue;
  }
}

function notSent({ name }: ReplyFile, error: unknown): string {
  return `⚠️ ${name} could not be sent. ${messageOf(error)}.`;
}
