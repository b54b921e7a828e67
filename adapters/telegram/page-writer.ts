import type { ChatAddress } from './address.ts';
import type { ChatClient, Posting } from './chat-client.ts';
import { hasStatus, isMessageGone } from './errors.ts';
import type { Page, Pages } from './render.ts';

const MAX_REMEMBERED = 1000;

/** One of the bot's messages. */
export interface Posted {
  id: number;
  /** It is known to have a picture, which saves trying an edit that cannot work. */
  hasPicture?: boolean;
}

/** Puts the pages of a response in place of those of another, and leaves none of the old ones behind. */
export class PageWriter {
  /** The pages above each message that ends a response of several, by chat and id. After a restart they stay. */
  readonly #above = new Map<string, number[]>();

  constructor(private readonly client: ChatClient) {}

  /** Resolves to the id of the last page, which has the buttons. */
  async show(to: ChatAddress, [first, ...rest]: Pages, posting: Posting, old?: Posted): Promise<number> {
    const edited = old && (await this.#edit(to, old, first)) === 'edited';
    const id = edited ? old.id : await this.client.send(to, first, posting);
    if (old && !edited) await this.remove(to, old.id);
    return this.#continue(to, id, rest, posting);
  }

  /** Brings a message up to date, unless someone has deleted it. */
  async refresh(to: ChatAddress, old: Posted, [first, ...rest]: Pages): Promise<void> {
    const posting = { silent: true };
    const result = await this.#edit(to, old, first);
    if (result === 'gone') return;
    const id = result === 'edited' ? old.id : await this.client.send(to, first, posting);
    if (result === 'refused') await this.remove(to, old.id);
    await this.#continue(to, id, rest, posting);
  }

  /** Telegram deletes no message that is over 48 hours old, so such a one only loses its buttons. */
  async remove(to: ChatAddress, id: number): Promise<void> {
    await this.#deleteAbove(to, id);
    // What took its place is shown by now, and its buttons still work if they stay.
    if (!(await this.client.delete(to, id))) await this.client.removeButtons(to, id).catch(() => undefined);
  }

  async #edit(to: ChatAddress, old: Posted, page: Page): Promise<'edited' | 'refused' | 'gone'> {
    if (old.hasPicture && !page.picture) return 'refused';
    try {
      await this.client.edit(to, old.id, page);
      await this.#deleteAbove(to, old.id);
      return 'edited';
    } catch (error) {
      if (!hasStatus(error, 400)) throw error;
      return isMessageGone(error) ? 'gone' : 'refused';
    }
  }

  async #continue(to: ChatAddress, firstId: number, rest: readonly Page[], posting: Posting): Promise<number> {
    const above = [];
    let last = firstId;
    for (const page of rest) {
      above.push(last);
      last = await this.client.send(to, page, posting);
    }
    if (above.length > 0) this.#remember(keyOf(to, last), above);
    return last;
  }

  async #deleteAbove(to: ChatAddress, id: number): Promise<void> {
    const above = this.#above.get(keyOf(to, id)) ?? [];
    this.#above.delete(keyOf(to, id));
    await Promise.all(above.map((page) => this.client.delete(to, page)));
  }

  #remember(key: string, above: number[]): void {
    const [oldest] = this.#above.set(key, above).keys();
    if (oldest && this.#above.size > MAX_REMEMBERED) this.#above.delete(oldest);
  }
}

function keyOf({ chatId }: ChatAddress, id: number): string {
  return `${chatId} ${id}`;
}
