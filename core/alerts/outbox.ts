import { ChatClosed, ChatGone, ChatMoved, MessageRejected, type Messenger } from '../chat/platform.ts';
import { type Clock, SECOND, settlesWithin, sleep } from '../clock.ts';
import { messageOf } from '../errors.ts';
import type { Log } from '../log.ts';
import type { Message } from '../reply.ts';
import type { Transaction } from '../storage.ts';
import { details, localTime } from '../text/format.ts';
import { AdminFallback } from './fallback.ts';
import {
  hasFiles,
  isUrgent,
  LANES,
  type Lane,
  laneOf,
  newId,
  type OutboxEntry,
  type OutboxStore,
} from './outbox-store.ts';
import { MAX_PAUSE, Retries } from './retries.ts';
import { type Chat, chatKey, type Subscriptions } from './subscriptions.ts';

/** An entry delivered later than this says when it was raised. */
const LATE_AFTER = 30 * SECOND;

/** Hears what becomes of the boards' entries, and of their chats. */
export interface BoardWatcher {
  delivered(entry: OutboxEntry, messageId: string | undefined): void;
  refused(entry: OutboxEntry, error: unknown): void;
  moved(from: Chat, to: string): void;
}

interface Queue {
  retries: Retries;
  /** Ends the pause, so that the queue looks at its entries again. */
  interrupt: AbortController;
  done?: Promise<void>;
}

/** Delivers stored entries until the platform takes them. In each chat, alerts go in order, before all else. */
export class Outbox {
  readonly #queues = new Map<string, Queue>();
  readonly #fallback: AdminFallback;
  #boards?: BoardWatcher;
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
      isStalled: (chat) => this.#isStalled(chat),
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

  /** An edit replaces those that still wait, so a board that flaps or cannot be reached does not grow the outbox. */
  addForBoard(chat: Chat, content: Pick<OutboxEntry, 'action' | 'message' | 'topic'>): void {
    for (const entry of this.store.waiting(chat))
      if (content.action === 'edit' && entry.action === 'edit' && entry.topic === content.topic)
        this.store.finish(entry);
    this.#add(chat, { ...content, board: true });
  }

  watchBoards(watcher: BoardWatcher): void {
    this.#boards = watcher;
  }

  isWaiting(chat: Chat, topic: string): boolean {
    return this.store.waiting(chat).some((entry) => entry.topic === topic);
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
    await settlesWithin(this.clock, 2 * SECOND, Promise.all(queues.map(({ done }) => done)));
  }

  #add({ channel, chat }: Chat, content: Omit<OutboxEntry, keyof Chat | 'id' | 'at'>): void {
    this.store.add({ ...content, channel, chat, id: newId(), at: this.clock.now() });
    const lane = laneOf(content);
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
    if (lane === 'text') for (const other of ['files', 'board'] as const) this.#wake(chat, other);
  }

  /** What a queue may send now, in order. */
  #entries(chat: Chat, lane: Lane): OutboxEntry[] {
    const waiting = this.store.waiting(chat);
    const alerts = waiting.filter(isUrgent);
    const others = waiting.filter((entry) => laneOf(entry) === lane && !isUrgent(entry));
    if (lane === 'text') return [...alerts, ...others];
    // An alert that is stuck must not leave a board green.
    return alerts.length === 0 || (lane === 'board' && this.#isStalled(chat)) ? others : [];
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
      if (entry.board) this.#boards?.delivered(entry, messageId);
      if (isUrgent(entry)) this.subscriptions.recordDelivery(entry, undefined);
    });
  }

  #failed(entry: OutboxEntry, error: unknown, retries: Retries): void {
    if (error instanceof ChatMoved) {
      this.subscriptions.move(entry, error.to);
      this.store.move(entry, error.to);
      this.#boards?.moved(entry, error.to);
      this.#wakeAll();
      return;
    }
    const closed = error instanceof ChatClosed;
    const refused = error instanceof ChatGone || error instanceof MessageRejected || (closed && !isUrgent(entry));
    if (!refused && retries.failed(entry, error, this.#isConnected(entry), this.clock.now()) === 1)
      this.log.warn({ err: error, chat: chatKey(entry) }, 'An alert could not be delivered yet');
    if (closed && isUrgent(entry)) this.subscriptions.recordDelivery(entry, error.message);
    if (!refused && !retries.isHopeless(entry)) return;

    this.log.warn(
      { err: error, chat: entry.chat },
      `${entry.channel} refused ${entry.board ? `to ${entry.action} a board` : 'an alert for good'}`,
    );
    retries.finished(entry, false);
    this.transaction(() => {
      this.#fallback.onRefused(entry);
      this.store.finish(entry);
      if (entry.board) this.#boards?.refused(entry, error);
      else if (hasFiles(entry)) this.send(entry, { message: fileRefusedMessage(entry.message, error) });
      else if (isUrgent(entry)) this.subscriptions.recordDelivery(entry, messageOf(error));
    });
    this.#wakeAll();
  }

  async #post(messenger: Messenger, entry: OutboxEntry): Promise<string | undefined> {
    const earlier = (topic: string | undefined): string | undefined => topic && this.store.messageId(entry, topic);
    if (entry.action !== 'send') {
      const messageId = earlier(entry.topic);
      if (messageId) await change(messenger, entry, messageId);
      return undefined;
    }
    const late = this.clock.now() - entry.at > LATE_AFTER && `Delayed: raised at ${localTime(entry.at)}`;
    const message = late ? { ...entry.message, footer: details(entry.message.footer, late) } : entry.message;
    return messenger.send(entry.chat, message, { nonce: entry.id, replyTo: earlier(entry.answers) });
  }

  #isStalled(chat: Chat): boolean {
    return this.#queues.get(queueKey(chat, 'text'))?.retries.isStalled() ?? false;
  }

  #isConnected(chat: Chat): boolean {
    return (this.#messengerOf(chat)?.connection?.().state ?? 'connected') === 'connected';
  }

  #messengerOf({ channel }: Chat): Messenger | undefined {
    return this.messengers.find((messenger) => messenger.channel === channel);
  }
}

async function change(messenger: Messenger, { action, chat, message }: OutboxEntry, messageId: string): Promise<void> {
  if (action === 'edit') return messenger.edit(chat, messageId, message);
  const allowed = await messenger.pin?.(chat, messageId, action === 'pin');
  if (!allowed && action === 'pin') throw new MessageRejected('The bot may not pin messages there');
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
