import type { KeyValueStore } from '../storage.ts';
import { type Chat, chatKey } from './subscriptions.ts';

const KEY = 'boards';

/** A stored format. */
export interface Board extends Chat {
  /** The chat's name, for display only. */
  name: string;
  /** Each posting has its own, so that an old message can be closed while the new one is sent. */
  topic: string;
  /** Kept here too, because the outbox forgets a message after 90 days, and when its chat turns alerts off. */
  messageId?: string;
  /** Whose private chat it is in. */
  owner?: string;
  /** Since when its chat has refused every edit. */
  refusedSince?: number;
}

/** At most one board for each chat. */
export class BoardStore {
  constructor(private readonly kv: KeyValueStore) {}

  all(): Board[] {
    return JSON.parse(this.kv.get(KEY) ?? '[]') as Board[];
  }

  find(chat: Chat): Board | undefined {
    return this.all().find((board) => chatKey(board) === chatKey(chat));
  }

  save(board: Board): void {
    this.kv.set(KEY, JSON.stringify([...this.#except(board), board]));
  }

  remove(chat: Chat): void {
    this.kv.set(KEY, JSON.stringify(this.#except(chat)));
  }

  #except(chat: Chat): Board[] {
    return this.all().filter((board) => chatKey(board) !== chatKey(chat));
  }
}
