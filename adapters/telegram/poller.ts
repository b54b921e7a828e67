import type { Api } from 'grammy';
import type { BotCommand, Update } from 'grammy/types';
import type { Connection } from '../../core/chat/platform.ts';
import { backoff, type Clock, SECOND, sleep } from '../../core/clock.ts';
import type { Log } from '../../core/log.ts';
import { describePollingError, hasStatus, requestedPause } from './errors.ts';
import { ALLOWED_UPDATES } from './incoming.ts';

export const POLL_SECONDS = 25;

type Receive = (update: Update, botName: string) => void;

/**
 * Long polling that retries after any error. grammY's own loop would give up on a 401 or 409, hide the
 * other errors, and delete a webhook that some other program depends on.
 */
export class UpdatePoller {
  #named = (_botName: string): void => undefined;
  /** Resolves once Telegram has first answered. */
  readonly botName = new Promise<string>((resolve) => {
    this.#named = resolve;
  });
  #connection: Connection = { state: 'connecting', detail: 'Connecting to Telegram' };
  #offset?: number;
  #failures = 0;
  #anotherPoller = false;

  constructor(
    private readonly api: Api,
    private readonly signal: AbortSignal,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  get connection(): Connection {
    return this.#connection;
  }

  /** Resolves once the signal aborts, and never rejects. */
  async run(menu: BotCommand[], receive: Receive): Promise<void> {
    while (!this.signal.aborted) {
      try {
        await this.#listen(menu, receive);
      } catch (error) {
        if (this.signal.aborted) break;
        this.#anotherPoller = hasStatus(error, 409) && !/webhook/i.test(error.reason);
        this.#report({ state: 'down', detail: describePollingError(error) });
        const pause = requestedPause(error) ?? backoff(++this.#failures, SECOND / 2, 30 * SECOND);
        await sleep(this.clock, pause, this.signal);
      }
    }
    this.#connection = { state: 'down', detail: 'Stopped' };
  }

  async #listen(menu: BotCommand[], receive: Receive): Promise<never> {
    const { username } = await this.api.getMe();
    this.#named(username);
    await this.api.setMyCommands(menu).catch((err: unknown) => {
      this.log.warn({ err }, 'Could not set the Telegram command menu');
    });

    // A first poll with no timeout confirms the connection at once. It cannot show that another program has
    // stopped polling, though, because that only interrupts a poll that waits.
    for (let timeout = this.#anotherPoller ? POLL_SECONDS : 0; ; timeout = POLL_SECONDS) {
      const updates = await this.api.getUpdates({ offset: this.#offset, timeout, allowed_updates: ALLOWED_UPDATES });
      if (timeout > 0) this.#failures = 0;
      this.#report({ state: 'connected', detail: `@${username}` });
      for (const update of updates) receive(update, username);
      // An offset is dropped once it has confirmed its batch: if ids restart lower, it would skip them.
      const last = updates.at(-1);
      this.#offset = last && last.update_id + 1;
    }
  }

  #report(connection: Connection): void {
    if (connection.detail === this.#connection.detail) return;
    this.#connection = connection;
    if (connection.state === 'connected') this.log.info({}, `Connected to Telegram as ${connection.detail}`);
    else this.log.warn({}, connection.detail);
  }
}
