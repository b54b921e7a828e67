import { setMaxListeners } from 'node:events';
import type { Connection, Platform, SendOptions, StartOptions } from '../../core/chat/platform.ts';
import type { Dispatcher } from '../../core/chat/request.ts';
import { type Clock, SECOND, sleep } from '../../core/clock.ts';
import type { Log } from '../../core/log.ts';
import type { Message } from '../../core/reply.ts';
import { createApi, retrying, UPLOAD_LIMIT } from './api.ts';
import { ChatClient } from './chat-client.ts';
import { DEFAULT_API_ROOT, telegram } from './descriptor.ts';
import { download } from './download.ts';
import { TelegramMessenger } from './messenger.ts';
import { Pacer } from './pacer.ts';
import { POLL_SECONDS, UpdatePoller } from './poller.ts';
import { UpdateHandler, type UpdateHandlerOptions } from './update-handler.ts';

const CALL_SECONDS = 20;
const UPLOAD_SECONDS = 300;
/** How long `stop` waits for responses that are being sent. */
const STOP_TIMEOUT = SECOND;

export interface TelegramOptions {
  token: string;
  /** For a self-hosted Bot API server. */
  apiRoot?: string;
  clock: Clock;
  log: Log;
}

export class TelegramPlatform implements Platform {
  readonly channel = telegram.channel;
  readonly name = telegram.name;
  readonly fileLimit = UPLOAD_LIMIT;

  readonly #receiving = new AbortController();
  readonly #sending = new AbortController();
  readonly #poller: UpdatePoller;
  readonly #messenger: TelegramMessenger;
  readonly #handlerOptions: Omit<UpdateHandlerOptions, 'dispatcher' | 'onAccessChange'>;
  #running?: { handler: UpdateHandler; polling: Promise<void> };

  constructor({ token, apiRoot = DEFAULT_API_ROOT, clock, log }: TelegramOptions) {
    const endpoint = { token, apiRoot: apiRoot.replace(/\/+$/, '') };
    const receiving = this.#receiving.signal;
    this.#poller = new UpdatePoller(createApi(endpoint, receiving, POLL_SECONDS + CALL_SECONDS), receiving, clock, log);

    const sending = this.#sending.signal;
    // Every call under way listens to it.
    setMaxListeners(0, sending);
    const api = createApi(endpoint, sending, CALL_SECONDS);
    const uploads = createApi(endpoint, sending, UPLOAD_SECONDS);
    const pacer = new Pacer(clock, sending);
    const retry = retrying(clock, sending);

    this.#messenger = new TelegramMessenger(
      new ChatClient(api, uploads, (chatId, call) => pacer.alert(chatId, call), retry),
    );
    this.#handlerOptions = {
      client: new ChatClient(
        api,
        uploads,
        (chatId, call, edited) => retry(() => pacer.reply(chatId, call, edited)),
        retry,
      ),
      replyDelay: (chatId) => pacer.replyDelay(chatId),
      answerQuery: (id, notice) => retry(() => api.answerCallbackQuery(id, notice)),
      // A self-hosted server answers only once it has the whole file.
      download: (document) => download(uploads, endpoint, document.file_id),
      clock,
      log,
    };
  }

  start(dispatcher: Dispatcher, { menu, onAccessChange }: StartOptions): void {
    const handler = new UpdateHandler({ ...this.#handlerOptions, dispatcher, onAccessChange });
    const commands = menu.map(({ noun, description }) => ({ command: noun, description }));
    const polling = this.#poller.run(commands, (update, botName) => handler.receive(update, botName));
    this.#running = { handler, polling };
  }

  async stop(): Promise<void> {
    this.#receiving.abort();
    await this.#running?.polling;
    await Promise.race([
      this.#running?.handler.idle(),
      sleep(this.#handlerOptions.clock, STOP_TIMEOUT, this.#sending.signal),
    ]);
    this.#sending.abort();
  }

  connection(): Connection {
    return this.#poller.connection;
  }

  directChat(userId: string): string {
    return userId;
  }

  async startLink(word: string): Promise<string> {
    return `https://t.me/${await this.#poller.botName}?start=${word}`;
  }

  send(chat: string, message: Message, options: SendOptions): Promise<string> {
    return this.#messenger.send(chat, message, options);
  }

  edit(chat: string, messageId: string, message: Message): Promise<void> {
    return this.#messenger.edit(chat, messageId, message);
  }

  pin(chat: string, messageId: string, pinned: boolean): Promise<boolean> {
    return this.#messenger.pin(chat, messageId, pinned);
  }
}
