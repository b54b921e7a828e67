import type { Readable } from 'node:stream';
import type { Document, Message as TelegramMessage, Update } from 'grammy/types';
import type { AccessChange } from '../../core/chat/platform.ts';
import type { Attachment, Dispatcher } from '../../core/chat/request.ts';
import { looksSecret } from '../../core/chat/secret-detection.ts';
import { type Clock, MINUTE, SECOND } from '../../core/clock.ts';
import type { Log } from '../../core/log.ts';
import { RateLimiter } from '../../core/rate-limiter.ts';
import type { Message } from '../../core/reply.ts';
import { sentences, shorten } from '../../core/text/format.ts';
import { Albums } from './albums.ts';
import type { ChatClient } from './chat-client.ts';
import { Edits } from './edits.ts';
import { type Incoming, interpretMessage, interpretPress } from './incoming.ts';
import { interpretMembership } from './membership.ts';
import { PageWriter } from './page-writer.ts';
import { TelegramResponder } from './responder.ts';

/** A pressed button spins until its query is answered, and the query soon expires. */
const ACKNOWLEDGE_AFTER = 2 * SECOND;
/** A longer wait for a response would look like a button that does not work. */
const EXPLAIN_AFTER = 3 * SECOND;

/** What only the presser sees. An alert stays until it is dismissed. */
interface Notice {
  text: string;
  show_alert?: boolean;
}

export interface UpdateHandlerOptions {
  dispatcher: Dispatcher;
  onAccessChange(change: AccessChange): void;
  client: ChatClient;
  replyDelay(chatId: number): number;
  answerQuery(queryId: string, notice?: Notice): Promise<unknown>;
  download(document: Document): Promise<Readable>;
  clock: Clock;
  log: Log;
}

type IncomingOf<Kind> = Extract<Incoming, { kind: Kind }>;

/** Takes updates to the dispatcher, and its responses back to the chat. */
export class UpdateHandler {
  readonly #inFlight = new Set<Promise<void>>();
  readonly #edits: Edits;
  readonly #albums: Albums;
  readonly #writer: PageWriter;
  /** Anyone can forward or edit a message, and the dispatcher, which limits replies to strangers, never sees those. */
  readonly #declined: RateLimiter;

  constructor(private readonly options: UpdateHandlerOptions) {
    this.#edits = new Edits(options.clock.now());
    this.#albums = new Albums(options.clock);
    this.#writer = new PageWriter(options.client);
    this.#declined = new RateLimiter(3, MINUTE, options.clock);
  }

  /** Dispatches all but an album before it returns, which keeps the order of arrival, and leaves the slow part running. */
  receive(update: Update, botName: string): void {
    const { message, edited_message: edited, callback_query: query, my_chat_member: membership } = update;
    if (membership) this.#start(() => interpretMembership(membership));
    if (query) this.#start(() => interpretPress(query));
    if (edited) this.#start(() => this.#interpretEdit(edited, botName));
    if (message) {
      this.#edits.note(message);
      this.#albums.add(message, (sent) => this.#start(() => interpretMessage(sent, false, botName)));
    }
  }

  /** Resolves once everything received so far is answered. */
  async idle(): Promise<void> {
    this.#albums.releaseAll();
    await Promise.all(this.#inFlight);
  }

  /** What may be only a reaction is not answered, unless it holds a secret. */
  #interpretEdit(message: TelegramMessage, botName: string): Incoming | undefined {
    const content = this.#edits.note(message);
    const incoming = interpretMessage([message], true, botName);
    if (content === 'unchanged' || incoming?.kind !== 'declined') return undefined;
    return content === 'changed' || this.#holdsSecret(incoming) ? incoming : undefined;
  }

  #start(interpret: () => Incoming | undefined): void {
    const work = this.#handle(interpret)
      .catch((err: unknown) => this.options.log.error({ err }, 'Could not handle a Telegram update'))
      .finally(() => this.#inFlight.delete(work));
    this.#inFlight.add(work);
  }

  async #handle(interpret: () => Incoming | undefined): Promise<void> {
    const incoming = interpret();
    switch (incoming?.kind) {
      case 'message':
        return this.#message(incoming);
      case 'press':
        return this.#press(incoming);
      case 'stray-press':
        return this.#acknowledge(incoming.queryId);
      case 'access':
        return this.options.onAccessChange(incoming.change);
      case 'declined':
        return this.#decline(incoming);
    }
  }

  /** An edited, forwarded or anonymous message is not run, but a secret in it must still be deleted. */
  #decline(incoming: IncomingOf<'declined'>): Promise<void> {
    const { reason, place } = incoming;
    const sensitive = this.#holdsSecret(incoming);
    const advice =
      sensitive &&
      !place.private &&
      'It held a secret that others may have seen. Rotate it, and send the new one in a private chat with the bot.';
    // The warning about a secret is counted apart, so that earlier messages do not use up its turn.
    const key = `${incoming.source.address.chatId} ${sensitive}`;
    const quiet = this.#declined.retryAfter(key) > 0;
    if (!quiet) this.#declined.record(key);
    return this.#responder(incoming).finish({
      quiet,
      message: { status: 'info', title: 'Not run', text: sentences(reason, advice) },
      sensitive,
    });
  }

  #holdsSecret({ text, place, documents }: IncomingOf<'declined'>): boolean {
    return looksSecret(text, { place, attachments: this.#attached(documents) }, this.options.dispatcher.commands);
  }

  #attached(documents: readonly Document[]): Attachment[] | undefined {
    if (documents.length === 0) return undefined;
    return documents.map((document) => ({
      name: document.file_name ?? 'file',
      size: document.file_size,
      open: () => this.options.download(document),
    }));
  }

  async #message(incoming: IncomingOf<'message'>): Promise<void> {
    const { dispatcher } = this.options;
    const { request, documents } = incoming;
    const responder = this.#responder(incoming);
    const response = await dispatcher.dispatch({
      ...request,
      attachments: this.#attached(documents),
      progress: (message) => responder.progress(message),
    });
    if (response) await responder.finish(response);
  }

  async #press(incoming: IncomingOf<'press'>): Promise<void> {
    const { dispatcher, replyDelay, clock } = this.options;
    const { request, queryId, source } = incoming;
    const responder = this.#responder(incoming);
    let acknowledged: Promise<void> | undefined;
    const acknowledge = () =>
      (acknowledged ??= this.#acknowledge(queryId, noticeOfDelay(replyDelay(source.address.chatId))));

    const cancel = clock.after(ACKNOWLEDGE_AFTER, acknowledge);
    const progress = (message: Message) => void acknowledge().then(() => responder.progress(message));
    const response = await dispatcher.dispatch({ ...request, progress });
    cancel();

    // Only the presser sees an alert, so a stranger cannot fill a group with refusals.
    if ((response?.outcome === 'denied' || response?.quiet) && !acknowledged)
      return this.#acknowledge(queryId, alertOf(response.message));
    await acknowledge();
    if (response) await responder.finish(response);
  }

  #responder({ source }: IncomingOf<'message' | 'press' | 'declined'>): TelegramResponder {
    return new TelegramResponder(this.options.client, this.#writer, source, this.options.log);
  }

  async #acknowledge(queryId: string, notice?: Notice): Promise<void> {
    // A press made while the bot was down has expired by now, but is still answered.
    await this.options.answerQuery(queryId, notice).catch((err: unknown) => {
      this.options.log.debug({ err }, 'Could not acknowledge a Telegram button');
    });
  }
}

function alertOf({ title, text }: Message): Notice {
  return { text: shorten(text ? `${title}\n${text}` : title, 200), show_alert: true };
}

function noticeOfDelay(delay: number): Notice | undefined {
  if (delay <= EXPLAIN_AFTER) return undefined;
  return { text: `Telegram limits how fast a bot may write here. The answer comes in ${Math.ceil(delay / SECOND)} s.` };
}
