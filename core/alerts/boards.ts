import type { Users } from '../access/users.ts';
import type { Actions } from '../chat/actions.ts';
import { MessageRejected } from '../chat/platform.ts';
import type { Place } from '../chat/request.ts';
import { type Clock, DAY, MINUTE, SECOND, settlesWithin } from '../clock.ts';
import { messageOf } from '../errors.ts';
import type { Message, Reply } from '../reply.ts';
import type { Transaction } from '../storage.ts';
import type { Alerts } from './alerts.ts';
import { CLOSED, dated, LOST, MOVED_DOWN, outOfDateMessage, STOPPED } from './board-messages.ts';
import { BoardPace } from './board-pace.ts';
import type { Board, BoardStore } from './board-store.ts';
import type { Outbox } from './outbox.ts';
import { newId, type OutboxEntry } from './outbox-store.ts';
import type { Chat } from './subscriptions.ts';

/** How long a command or a stop waits for the platform. */
const WAIT = 4 * SECOND;
const RETRY_REFUSED = 5 * MINUTE;
const GIVE_UP_AFTER = 7 * DAY;

/** What became of a new board. It is `waiting` while the platform is slow or away. */
export type Posting = { outcome: 'pinned' | 'unpinned' | 'waiting' } | { outcome: 'refused'; reason: string };

/** What this run knows of a board. A start knows nothing, and so writes every board once. */
interface Progress {
  pace: BoardPace;
  /** What was last handed to the outbox, without its time. */
  content?: string;
  delivered?: boolean;
  refusedAt?: number;
  posting?: Posting;
  /** Called once nothing waits for it. */
  onIdle?(): void;
}

/** Keeps one message in a chat equal to `view`. It compares the two at each `refresh`, and the outbox does the rest. */
export class Boards {
  readonly #progress = new Map<string, Progress>();
  #stopped = false;

  constructor(
    private readonly store: BoardStore,
    private readonly view: () => Reply,
    private readonly outbox: Outbox,
    private readonly alerts: Alerts,
    private readonly actions: Actions,
    private readonly users: Pick<Users, 'roleOf'>,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {
    outbox.watchBoards({
      delivered: (entry, messageId) => this.#finished(entry, (board) => this.#delivered(board, entry, messageId)),
      refused: (entry, error) => this.#finished(entry, (board) => this.#refused(board, entry, error)),
      moved: (from, to) => this.#moved(from, to),
    });
  }

  /** Posts a board in place of the chat's old one. */
  async open(place: Place, sender: string): Promise<Posting> {
    const { channel, chat, name } = place;
    const board = { channel, chat, name, topic: `board ${newId()}`, owner: place.private ? sender : undefined };
    const [old, progress] = [this.store.find(place), this.#progressOf(board)];
    this.transaction(() => {
      this.#write(board, this.#stopped ? STOPPED : this.view());
      if (old) this.#retire(old, MOVED_DOWN);
      this.store.save(board);
    });
    await this.#whenIdle(board);
    return progress.posting ?? { outcome: 'waiting' };
  }

  /** Returns whether the chat had one. */
  close(chat: Chat): boolean {
    const board = this.store.find(chat);
    if (board) this.transaction(() => this.#retire(board, CLOSED));
    return board !== undefined;
  }

  refresh(): void {
    const boards = this.#reachable();
    if (boards.length === 0 || this.#stopped) return;
    const reply = this.view();
    for (const board of boards) {
      // Someone who lost their role must not keep seeing the hosts.
      if (board.owner && !this.users.roleOf({ id: board.owner })) this.close(board);
      else if (this.#isDue(board, reply)) this.transaction(() => this.#write(board, reply));
    }
  }

  /** A button expires unless it is stored again, which a board that never changes would not do. */
  renewButtons(): void {
    if (this.#reachable().length > 0) this.transaction(() => this.actions.present(this.view()));
  }

  /** A board that nothing keeps current must not stay green. */
  async stop(): Promise<void> {
    this.#stopped = true;
    const boards = this.#reachable();
    for (const board of boards) this.transaction(() => this.#write(board, STOPPED));
    await Promise.all(boards.map((board) => this.#whenIdle(board)));
  }

  #isDue(board: Board, reply: Reply): boolean {
    const { pace, content, delivered, refusedAt } = this.#progressOf(board);
    const now = this.clock.now();
    if (refusedAt !== undefined && now - refusedAt < RETRY_REFUSED) return false;
    const lost = !(delivered && board.messageId) && !this.outbox.isWaiting(board, board.topic);
    return (lost || content !== JSON.stringify(reply)) && pace.allows(reply.status, now);
  }

  #write(board: Board, reply: Reply): void {
    const progress = this.#progressOf(board);
    const posted = board.messageId !== undefined || this.outbox.isWaiting(board, board.topic);
    this.#queue(board, posted ? ['edit'] : ['send', 'pin'], dated(reply, this.clock.now()));
    Object.assign(progress, { content: JSON.stringify(reply), delivered: false });
    progress.pace.record(reply.status, this.clock.now());
  }

  #retire(board: Board, reply: Reply): void {
    this.#queue(board, ['edit', 'unpin'], reply);
    this.#forget(board);
  }

  #queue(board: Board, actions: readonly OutboxEntry['action'][], reply: Reply): void {
    if (board.messageId) this.outbox.remember(board, board.topic, board.messageId);
    const message = this.#present(reply);
    for (const action of actions) this.outbox.addForBoard(board, { action, message, topic: board.topic });
  }

  #finished({ topic }: OutboxEntry, handle: (board: Board) => void): void {
    const board = this.store.all().find((one) => one.topic === topic);
    if (!board) return;
    const progress = this.#progressOf(board);
    handle(board);
    if (!this.store.find(board) || !this.outbox.isWaiting(board, board.topic)) progress.onIdle?.();
  }

  #delivered(board: Board, { action }: OutboxEntry, messageId = board.messageId): void {
    const progress = this.#progressOf(board);
    if (action === 'pin') progress.posting = { outcome: 'pinned' };
    else Object.assign(progress, { delivered: true, refusedAt: undefined });
    if (messageId !== board.messageId || board.refusedSince)
      this.store.save({ ...board, messageId, refusedSince: undefined });
  }

  #refused(board: Board, { action }: OutboxEntry, error: unknown): void {
    const progress = this.#progressOf(board);
    if (action === 'pin') {
      progress.posting = { outcome: 'unpinned' };
    } else if (action === 'send') {
      progress.posting = { outcome: 'refused', reason: messageOf(error) };
      this.#forget(board);
    } else if (error instanceof MessageRejected) {
      // Posting it again unasked would fight whoever deleted it.
      this.#retire(board, CLOSED);
      this.outbox.send(board, { message: this.#present(LOST) });
    } else {
      progress.refusedAt = this.clock.now();
      this.#outOfDate(board, messageOf(error));
    }
  }

  /** The chat may take edits again, as when a topic is reopened or a permission given back. */
  #outOfDate(board: Board, reason: string): void {
    const now = this.clock.now();
    if (board.refusedSince === undefined) {
      this.store.save({ ...board, refusedSince: now });
      this.alerts.post({ kind: 'system', reply: outOfDateMessage(board.name, reason) });
    } else if (now - board.refusedSince > GIVE_UP_AFTER) this.#forget(board);
  }

  /** A message cannot be edited at its chat's new address, so the next refresh posts a new one. */
  #moved(from: Chat, to: string): void {
    const board = this.store.find(from);
    if (!board) return;
    this.#forget(board);
    if (!this.store.find({ ...from, chat: to })) this.store.save({ ...board, chat: to, messageId: undefined });
  }

  #forget(board: Board): void {
    this.store.remove(board);
    this.#progress.delete(board.topic);
  }

  #whenIdle(board: Board): Promise<boolean> {
    const idle = new Promise<void>((resolve) => {
      this.#progressOf(board).onIdle = resolve;
    });
    return settlesWithin(this.clock, WAIT, idle);
  }

  #progressOf({ topic }: Board): Progress {
    const progress = this.#progress.get(topic) ?? { pace: new BoardPace() };
    this.#progress.set(topic, progress);
    return progress;
  }

  #reachable(): Board[] {
    return this.store.all().filter((board) => this.outbox.isConfigured(board));
  }

  /** Its buttons have no location, so each opens a new message. */
  #present(reply: Reply): Message {
    return { ...this.actions.present(reply), silent: true };
  }
}
