import { ApiError } from './http.ts';

/** The queue behind `getUpdates`. `allowed_updates` filters what comes later, and not what is already queued. */
export class Updates {
  webhook = '';
  #queue: { update_id: number }[] = [];
  #last?: { update_id: number };
  #nextId = 5000;
  #allowed: string[] = [];
  #held?: (error?: ApiError) => void;
  #watchers: (() => void)[] = [];

  push(update: object): void {
    if (this.#allowed.length > 0 && !this.#allowed.some((kind) => kind in update)) return;
    this.#last = { ...update, update_id: this.#nextId++ };
    this.#queue.push(this.#last);
    this.#held?.();
  }

  /** As if the bot had died before confirming it. */
  redeliver(): void {
    if (!this.#last) throw new Error('There is no update to redeliver');
    this.#queue.push(this.#last);
    this.#held?.();
  }

  /** As after a week without updates. */
  restartIds(): void {
    this.#nextId = 1;
  }

  /** Resolves once a bot has confirmed every update and is waiting for more. */
  listening(): Promise<void> {
    return this.#held ? Promise.resolve() : new Promise((resolve) => this.#watchers.push(resolve));
  }

  /** Ends the poll that is waiting, if there is one. */
  interrupt(error?: ApiError): void {
    this.#held?.(error);
  }

  async poll({ offset = 0, timeout = 0, limit = 100, allowed_updates = this.#allowed }, hungUp: AbortSignal) {
    this.#allowed = allowed_updates;
    if (this.webhook) throw new ApiError(409, "Conflict: can't use getUpdates method while webhook is active");
    this.interrupt(new ApiError(409, 'Conflict: terminated by other getUpdates request'));
    this.#queue = this.#queue.filter(({ update_id }) => update_id >= Number(offset));
    if (this.#queue.length === 0 && Number(timeout) > 0) await this.#hold(Number(timeout), hungUp);
    return this.#queue.slice(0, Number(limit));
  }

  #hold(seconds: number, hungUp: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const release = (error?: ApiError) => {
        clearTimeout(timer);
        if (this.#held === release) this.#held = undefined;
        if (error) reject(error);
        else resolve();
      };
      const timer = setTimeout(release, seconds * 1000);
      hungUp.addEventListener('abort', () => release());
      this.#held = release;
      for (const watcher of this.#watchers.splice(0)) watcher();
    });
  }
}
