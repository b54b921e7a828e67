import { stat } from 'node:fs/promises';
import { type Api, InputFile } from 'grammy';
import { MessageRejected } from '../../core/chat/platform.ts';
import type { ReplyFile } from '../../core/reply.ts';
import type { ChatAddress } from './address.ts';
import { type Retry, UPLOAD_LIMIT } from './api.ts';
import { hasStatus, isBadMarkup, isBadPhoto, isMessageGone } from './errors.ts';
import { Superseded } from './pacer.ts';
import { type Page, toPlainText } from './render.ts';

const NO_PREVIEW = { link_preview_options: { is_disabled: true } };

/** Decides when a call to a chat is made, and how often. `edited` is the message that the call rewrites. */
export type Scheduler = <T>(chatId: number, call: () => Promise<T>, edited?: number) => Promise<T>;

export interface Posting {
  replyTo?: number;
  silent?: boolean;
}

/** Sends, edits, pins and deletes single messages. */
export class ChatClient {
  constructor(
    private readonly api: Api,
    private readonly uploads: Api,
    private readonly schedule: Scheduler,
    private readonly retry: Retry,
  ) {}

  async send(to: ChatAddress, { html, keyboard, picture }: Page, posting: Posting): Promise<number> {
    const { chatId } = to;
    const options = { ...postingOptions(to, posting), reply_markup: keyboard };
    const sent = await asHtmlOrText(html, (text, parse_mode) => {
      if (!picture)
        return this.schedule(chatId, () =>
          this.api.sendMessage(chatId, text, { ...NO_PREVIEW, ...options, parse_mode }),
        );
      const captioned = { ...options, caption: text, parse_mode };
      return asPhotoOrDocument(picture, (type, file) =>
        this.schedule<{ message_id: number }>(chatId, () =>
          this.uploads[type === 'photo' ? 'sendPhoto' : 'sendDocument'](chatId, file, captioned),
        ),
      );
    });
    return sent.message_id;
  }

  async upload(to: ChatAddress, file: ReplyFile, posting: Posting): Promise<number> {
    const document = await toInputFile(file);
    const options = postingOptions(to, posting);
    const sent = await this.schedule(to.chatId, () => this.uploads.sendDocument(to.chatId, document, options));
    return sent.message_id;
  }

  /** Telegram can give any message a picture, but never takes one away. */
  async edit({ chatId }: ChatAddress, messageId: number, { html, keyboard, picture }: Page): Promise<void> {
    const options = { reply_markup: keyboard };
    const schedule = (call: () => Promise<unknown>) => this.schedule(chatId, call, messageId);
    await asHtmlOrText(html, (text, parse_mode) => {
      if (!picture)
        return schedule(() =>
          this.api.editMessageText(chatId, messageId, text, { ...NO_PREVIEW, ...options, parse_mode }),
        );
      return asPhotoOrDocument(picture, (type, media) =>
        schedule(() =>
          this.uploads.editMessageMedia(chatId, messageId, { type, media, caption: text, parse_mode }, options),
        ),
      );
    }).catch(ignoreNeedlessEdit);
  }

  async removeButtons({ chatId }: ChatAddress, messageId: number): Promise<void> {
    await this.schedule(chatId, () => this.api.editMessageReplyMarkup(chatId, messageId)).catch(ignoreNeedlessEdit);
  }

  async pin({ chatId }: ChatAddress, messageId: number, pinned: boolean): Promise<void> {
    await this.schedule(chatId, () =>
      pinned
        ? this.api.pinChatMessage(chatId, messageId, { disable_notification: true })
        : this.api.unpinChatMessage(chatId, messageId),
    );
  }

  /** Resolves to whether the message is now gone. It is not paced, since the message may show a secret. */
  delete({ chatId }: ChatAddress, messageId: number): Promise<boolean> {
    return this.retry(() => this.api.deleteMessage(chatId, messageId)).catch(isMessageGone);
  }
}

/** Writes a page as HTML, and again as plain text if Telegram refuses the markup. */
async function asHtmlOrText<T>(html: string, write: (text: string, mode?: 'HTML') => Promise<T>): Promise<T> {
  try {
    return await write(html, 'HTML');
  } catch (error) {
    if (!isBadMarkup(error)) throw error;
    return write(toPlainText(html));
  }
}

/** Telegram refuses a photo that is very large or very narrow, but takes the same file as a document. */
async function asPhotoOrDocument<T>(
  picture: ReplyFile,
  write: (type: 'photo' | 'document', file: InputFile) => Promise<T>,
): Promise<T> {
  const file = await toInputFile(picture);
  try {
    return await write('photo', file);
  } catch (error) {
    if (!isBadPhoto(error)) throw error;
    return write('document', file);
  }
}

function postingOptions({ topic }: ChatAddress, { replyTo, silent }: Posting) {
  return {
    message_thread_id: topic,
    reply_parameters: replyTo ? { message_id: replyTo, allow_sending_without_reply: true } : undefined,
    disable_notification: silent,
  };
}

/** Telegram calls an edit that changes nothing an error, though the message reads as wanted. */
function ignoreNeedlessEdit(error: unknown): void {
  if (error instanceof Superseded) return;
  if (!(hasStatus(error, 400) && /message is not modified/i.test(error.reason))) throw error;
}

async function toInputFile(file: ReplyFile): Promise<InputFile> {
  // Left to the upload, these would look like network faults and be tried again in vain.
  const size = 'bytes' in file ? file.bytes.length : (await stat(file.path).catch(() => undefined))?.size;
  if (!size) throw new MessageRejected('The file is empty or no longer there');
  if (size > UPLOAD_LIMIT) throw new MessageRejected('Telegram takes files of at most 50 MB');
  // grammY writes the name into a header as it is.
  return new InputFile('bytes' in file ? file.bytes : file.path, file.name.replace(/[^\p{L}\p{N}._+-]/gu, '_'));
}
