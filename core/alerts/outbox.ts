import { ChatClosed, ChatGone, ChatMoved, MessageRejected, type Messenger } from '../chat/platform.ts';
import { type Clock, SECOND, sleep } from '../clock.ts';
import { messageOf } from '../errors.ts';
import type { Log } from '../log.ts';
import type { Message } from '../reply.ts';
import type { Transaction } from '../storage.ts';
import { details, localTime } from '../text/format.ts';
import { AdminFallback } from './fallback.ts';
import { hasFiles, isUrgent, newId, type OutboxEntry, type OutboxStore } from './outbox-store.ts';
import { MAX_PAUSE, Retries } from './retries.ts';
import { type Chat, chatKey, type Subscriptions } from './subscriptions.ts';

/** An entry delivered later than this says when it was raised. */
const LATE_AFTER = 30 * SECOND;

/** A chat's files have a queue of their own, so that an alert never waits for an upload. */
const LANES = ['text', 'files'] as const;

type Lane = (typeof LANES)[number];

interface Queue {
  retries: Retries;
  /** Ends the pause, so that the queue looks at its entries again. */
  interrupt: AbortController;
  done?: Promise<void>;
}

/** Delivers stored entries until the platform takes them. In each chat, alerts go in order, before edits and files. */
export class Outbox {
  readonly #queues = new Map<string, Queue>();
  readonly #fallback: AdminFallback;
  #running = false;

  constructor(
    private readonly store: OutboxStore,
    private readonly messengers: readonly Messenger[],
    private readonly subscriptions: Subscriptions,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.#fallback = new AdminFallback(store, subscriptions, {
      isConfigured: (chat) => this.isConfigured(chat),
      isConnected: (chat) => this.#isConnected(chat),
      isStalled: (chat) => this.#queues.get(queueKey(chat, 'text'))?.retries.isStalled() ?? false,
    });
  }

  get depth(): number {
    return this.store.depth();
  }

  /** The alerts that wait for a configured platform. */
  waitingAlerts(): OutboxEntry[] {
    const chats = this.store.chats().filter((chat) => this.isConfigured(chat));
    return chats.flatMap((chat) => this.store.waiting(chat)).filter(isUrgent);
  }

  isConfigured(chat: Chat): boolean {
    return this.#messengerOf(chat) !== undefined;
  }

  recipients(topic: string): Chat[] {
    return this.store.recipients(topic);
  }

  /** Does nothing if the chat's platform is not configured. */
  send(chat: Chat, content: Pick<OutboxEntry, 'message' | 'topic' | 'answers' | 'undelivered'>): void {
    if (this.isConfigured(chat)) this.#add(chat, { ...content, action: 'send' });
  }

  edit(topic: string, message: Message, except?: Chat): void {
    for (const chat of this.store.recipients(topic))
      if (!except || chatKey(chat) !== chatKey(except)) this.#add(chat, { action: 'edit', message, topic });
  }

  remember({ channel, chat }: Chat, topic: string, messageId: string): void {
    this.store.finish({ channel, chat, topic, id: newId(), at: this.clock.now() }, messageId);
  }

  start(): void {
    this.#running = true;
    this.#wakeAll();
  }

  /** Waits a moment for deliveries under way, or the next start would send them again. */
  async stop(): Promise<void> {
    this.#running = false;
    const queues = [...this.#queues.values()];
    for (const { interrupt } of queues) interrupt.abort();
    const delivered = new AbortController();
    await Promise.race([Promise.all(queues.map(({ done }) => done)), sleep(this.clock, 2 * SECOND, delivered.signal)]);
    delivered.abort();
  }

  #add({ channel, chat }: Chat, content: Omit<OutboxEntry, keyof Chat | 'id' | 'at'>): void {
    this.store.add({ ...content, channel, chat, id: newId(), at: this.clock.now() });
    const lane = hasFiles(content) ? 'files' : 'text';
    this.#queues.get(queueKey({ channel, chat }, lane))?.interrupt.abort();
    this.#wake({ channel, chat }, lane);
  }

  #wakeAll(): void {
    for (const chat of this.store.chats()) for (const lane of LANES) this.#wake(chat, lane);
  }

  #wake(chat: Chat, lane: Lane): void {
    const key = queueKey(chat, lane);
    const messenger = this.#messengerOf(chat);
    if (!this.#running || !messenger || this.#queues.has(key)) return;
    const queue: Queue = { retries: new Retries(), interrupt: new AbortController() };
    this.#queues.set(key, queue);
    // Deferred, so that the transaction that wrote the entry has ended before it is read.
    queue.done = Promise.resolve().then(() => this.#drain(messenger, chat, lane, queue));
  }

  async #drain(messenger: Messenger, chat: Chat, lane: Lane, queue: Queue): Promise<void> {
    const { retries } = queue;
    while (this.#running) {
      queue.interrupt = new AbortController();
      try {
        const entry = retries.choose(this.#entries(chat, lane));
        if (!entry) break;
        const pause = retries.pause(entry, this.clock.now());
        if (pause > 0 && lane === 'text' && retries.isStalled()) {
          this.transaction(() => this.#fallback.onStalled());
          this.#wakeAll();
        }
        if (pause > 0) await sleep(this.clock, Math.min(pause, MAX_PAUSE), queue.interrupt.signal);
        else await this.#attempt(messenger, entry, retries);
      } catch (error) {
        this.log.warn({ err: error, chat: chatKey(chat) }, 'The outbox could not be read or written');
        await sleep(this.clock, MAX_PAUSE, queue.interrupt.signal);
      }
    }
    this.#queues.delete(queueKey(chat, lane));
    if (lane === 'text') this.#wake(chat, 'files');
  }

  /** What a queue may send now, in order. */
  #entries(chat: Chat, lane: Lane): OutboxEntry[] {
    const waiting = this.store.waiting(chat);
    const alerts = waiting.filter(isUrgent);
    if (lane === 'files') return alerts.length > 0 ? [] : waiting.filter(hasFiles);
    return [...alerts, ...waiting.filter((entry) => !isUrgent(entry) && !hasFiles(entry))];
  }

  async #attempt(messenger: Messenger, entry: OutboxEntry, retries: Retries): Promise<void> {
    let messageId: string | undefined;
    try {
      messageId = await this.#post(messenger, entry);
    } catch (error) {
      return this.#failed(entry, error, retries);
    }
    retries.finished(entry, true);
    this.transaction(() => {
      this.store.finish(entry, messageId);
      this.#fallback.onDelivered(entry);
      if (isUrgent(entry)) this.subscriptions.recordDelivery(entry, undefined);
    });
  }

  #failed(entry: OutboxEntry, error: unknown, retries: Retries): void {
    if (error instanceof ChatMoved) {
      this.subscriptions.move(entry, error.to);
      this.store.move(entry, error.to);
      this.#wakeAll();
      return;
    }
    const closed = error instanceof ChatClosed;
    const refused = error instanceof ChatGone || error instanceof MessageRejected || (closed && !isUrgent(entry));
    if (!refused && retries.failed(entry, error, this.#isConnected(entry), this.clock.now()) === 1)
      this.log.warn({ err: error, chat: chatKey(entry) }, 'An alert could not be delivered yet');
    if (closed && isUrgent(entry)) this.subscriptions.recordDelivery(entry, error.message);
    if (!refused && !retries.isHopeless(entry)) return;

    this.log.warn({ err: error, chat: entry.chat }, `${entry.channel} refused an alert for good`);
    retries.finished(entry, false);
    this.transaction(() => {
      this.#fallback.onRefused(entry);
      this.store.finish(entry);
      if (hasFiles(entry)) this.send(entry, { message: fileRefusedMessage(entry.message, error) });
      else if (isUrgent(entry)) this.subscriptions.recordDelivery(entry, messageOf(error));
    });
    this.#wakeAll();
  }

  async #post(messenger: Messenger, entry: OutboxEntry): Promise<string | undefined> {
    const earlier = (topic: string | undefined): string | undefined => topic && this.store.messageId(entry, topic);
    if (entry.action === 'edit') {
      const messageId = earlier(entry.topic);
      if (messageId) await messenger.edit(entry.chat, messageId, entry.message);
      return undefined;
    }
    const late = this.clock.now() - entry.at > LATE_AFTER && `Delayed: raised at ${localTime(entry.at)}`;
    const message = late ? { ...entry.message, footer: details(entry.message.footer, late) } : entry.message;
    return messenger.send(entry.chat, message, { nonce: entry.id, replyTo: earlier(entry.answers) });
  }

  #isConnected(chat: Chat): boolean {
    return (this.#messengerOf(chat)?.connection?.().state ?? 'connected') === 'connected';
  }

  #messengerOf({ channel }: Chat): Messenger | undefined {
    return this.messengers.find((messenger) => messenger.channel === channel);
  }
}

function queueKey(chat: Chat, lane: Lane): string {
  return `${chatKey(chat)} ${lane}`;
}

function fileRefusedMessage({ title, files = [] }: Message, error: unknown): Message {
  return {
    status: 'warning',
    title: `${title}: the file could not be sent here`,
    text: `${files.map(({ name }) => name).join(', ')}\n${messageOf(error)}\nCheck that the bot may send files in this chat.`,
  };
}
