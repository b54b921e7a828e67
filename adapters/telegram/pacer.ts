import { type Clock, MINUTE, SECOND, sleep } from '../../core/clock.ts';
import { isGroup } from './address.ts';
import { requestedPause } from './errors.ts';

/** Telegram counts arrivals, and the network can deliver messages closer together than they were sent. */
const MARGIN = 200;
const GROUP_LIMIT = 20;
/** How many of a group's messages in a minute no reply may use. */
const KEPT_FOR_ALERTS = 5;
/** How much longer than an alert a reply waits after a 429, so that the alert is first. */
const HEAD_START = SECOND;

/** An edit was dropped while it waited, because a later one rewrites the same message. */
export class Superseded extends Error {}

interface RateLimit {
  /** The earliest time for the next message. */
  readonly availableAt: number;
  count(now: number): void;
}

/** One message each interval, after a first burst. Messages over the limit empty the bucket, but add no debt. */
class TokenBucket implements RateLimit {
  #fullAt = 0;

  constructor(
    private readonly burst: number,
    private readonly interval: number,
  ) {}

  get availableAt(): number {
    return this.#fullAt - (this.burst - 1) * this.interval;
  }

  count(now: number): void {
    this.#fullAt = Math.min(Math.max(this.#fullAt, now) + this.interval, now + this.burst * this.interval);
  }
}

/** At most `max` messages in any `span`. */
class SlidingWindow implements RateLimit {
  readonly #times: number[] = [];

  constructor(
    private readonly max: number,
    private readonly span: number,
  ) {}

  get availableAt(): number {
    const oldest = this.#times.at(-this.max);
    return oldest === undefined ? 0 : oldest + this.span + MARGIN;
  }

  count(now: number): void {
    if (this.#times.push(now) > this.max) this.#times.shift();
  }
}

interface ChatQueue {
  limits: RateLimit[];
  /** The only limits that replies keep to, until the chat earns a 429. */
  replyLimits: RateLimit[];
  alerts: Promise<void>;
  replies: Promise<unknown>;
  /** The last call that waits to rewrite each message. */
  edits: Map<number, unknown>;
  /** The end of the last pause that Telegram asked for. */
  pausedUntil: number;
  usedAt: number;
}

/**
 * Keeps to Telegram's rate limits. Each chat has its own queue, so a busy one delays no other, and in each
 * chat alerts go before replies.
 *
 * It is not built on p-queue, p-throttle or bottleneck because chained queues check their limits one after another, so
 * a chat's messages bunch up behind the overall limit and then leave together, over the chat's own.
 */
export class Pacer {
  readonly #overall = new SlidingWindow(30, SECOND);
  /** Least recently used first. */
  readonly #chats = new Map<number, ChatQueue>();

  constructor(
    private readonly clock: Clock,
    private readonly signal: AbortSignal,
  ) {}

  /** Makes the call once the chat may take another message. The caller waits out a 429, and may go elsewhere. */
  alert<T>(chatId: number, call: () => Promise<T>): Promise<T> {
    const chat = this.#chat(chatId);
    chat.alerts = chat.alerts.then(async () => {
      while (this.#delay(chat.limits) > 0) await sleep(this.clock, this.#delay(chat.limits), this.signal);
      this.#count(chatId);
    });
    return this.#call(chat, chat.alerts, call);
  }

  /**
   * A user is waiting, so the call is made at once, unless that could delay an alert. Taps that pile up during a wait
   * would use up the next minute too, so only the last edit of a message is made.
   */
  async reply<T>(chatId: number, call: () => Promise<T>, edited?: number): Promise<T> {
    const chat = this.#chat(chatId);
    if (edited) chat.edits.set(edited, call);
    const turn = chat.replies.then(async () => {
      for (;;) {
        const { alerts } = chat;
        await alerts;
        if (edited && chat.edits.get(edited) !== call) throw new Superseded();
        const delay = this.#replyDelay(chat);
        if (delay > 0) await sleep(this.clock, delay, this.signal);
        else if (alerts === chat.alerts) break;
      }
      if (edited) chat.edits.delete(edited);
      this.#count(chatId);
    });
    chat.replies = turn.catch(() => undefined);
    return this.#call(chat, turn, call);
  }

  /** How long the next reply has to wait, at least. */
  replyDelay(chatId: number): number {
    return Math.max(this.#replyDelay(this.#chat(chatId)), 0);
  }

  async #call<T>(chat: ChatQueue, turn: Promise<void>, call: () => Promise<T>): Promise<T> {
    await turn;
    try {
      return await call();
    } catch (error) {
      const pause = requestedPause(error);
      if (pause !== undefined) chat.pausedUntil = Math.max(chat.pausedUntil, this.clock.now() + pause);
      throw error;
    }
  }

  #replyDelay({ limits, replyLimits, pausedUntil }: ChatQueue): number {
    // The replies that a 429 held back would earn the next one if they all left together.
    const strict = this.clock.now() - pausedUntil < MINUTE;
    return this.#delay([...replyLimits, ...(strict ? limits : []), { availableAt: pausedUntil + HEAD_START }]);
  }

  #delay(limits: readonly Pick<RateLimit, 'availableAt'>[]): number {
    return this.signal.aborted ? 0 : Math.max(...limits.map((limit) => limit.availableAt)) - this.clock.now();
  }

  #count(chatId: number): void {
    const { limits, replyLimits } = this.#chat(chatId);
    for (const limit of [...limits, ...replyLimits]) limit.count(this.clock.now());
  }

  #chat(chatId: number): ChatQueue {
    const now = this.clock.now();
    // Anyone can write to a bot, so idle chats are removed.
    for (const [id, { usedAt, pausedUntil }] of this.#chats) {
      if (now - usedAt < 2 * MINUTE) break;
      if (now - pausedUntil > MINUTE) this.#chats.delete(id);
    }
    const chat = this.#chats.get(chatId) ?? this.#newChat(isGroup(chatId));
    chat.usedAt = now;
    this.#chats.delete(chatId);
    this.#chats.set(chatId, chat);
    return chat;
  }

  #newChat(group: boolean): ChatQueue {
    const perMinute = (max: number): RateLimit[] => (group ? [new SlidingWindow(max, MINUTE)] : []);
    return {
      limits: [this.#overall, new TokenBucket(3, SECOND), ...perMinute(GROUP_LIMIT)],
      replyLimits: perMinute(GROUP_LIMIT - KEPT_FOR_ALERTS),
      alerts: Promise.resolve(),
      replies: Promise.resolve(),
      edits: new Map(),
      pausedUntil: Number.NEGATIVE_INFINITY,
      usedAt: 0,
    };
  }
}
