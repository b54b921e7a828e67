import { setMaxListeners } from 'node:events';
import { type RawFile, REST, type RESTOptions, type RequestMethod, type RouteLike } from 'discord.js';
import { backoff, type Clock, MINUTE, SECOND, sleep } from '../../core/clock.ts';
import { DiscordError } from './errors.ts';

export interface CallOptions {
  body?: unknown;
  files?: RawFile[];
  query?: URLSearchParams;
  /** For how many milliseconds to keep trying through rate limits, server errors and lost connections. */
  retryFor: number;
}

const CALL_TIMEOUT = 15 * SECOND;
/** Enough for the largest file at 300 kbit/s. */
const UPLOAD_TIMEOUT = 5 * MINUTE;

/** These carry an interaction's token in the path, and need no other. */
const INTERACTION_ROUTE = /^\/(interactions|webhooks)\//;

/** Discord's REST API. It is separate from the gateway client, so responses and alerts are sent while that is down. */
export class DiscordApi {
  /** How any REST client of this bot should connect. */
  readonly transport: Partial<RESTOptions>;
  private readonly closing = new AbortController();
  private readonly rest: REST;
  /** A client sends a channel's requests one at a time, so an upload on the same one would hold up alerts. */
  private readonly uploads: REST;

  constructor(
    private readonly token: string,
    url: string | undefined,
    private readonly clock: Clock,
  ) {
    // The library retries with no pause and waits out rate limits with no end, so `call` does both itself.
    this.transport = { ...(url && { api: url.replace(/\/+$/, '') }), retries: 0 };
    this.rest = new REST({ ...this.transport, rejectOnRateLimit: () => true, timeout: CALL_TIMEOUT });
    this.uploads = new REST({ ...this.transport, rejectOnRateLimit: () => true, timeout: UPLOAD_TIMEOUT });
    setMaxListeners(0, this.closing.signal);
  }

  /** Rejects only with a `DiscordError`. */
  async call<Result>(
    method: `${RequestMethod}`,
    route: RouteLike,
    { retryFor, ...content }: CallOptions,
  ): Promise<Result> {
    const request = { ...content, method: method as RequestMethod, fullRoute: route };
    const rest = content.files?.length ? this.uploads : this.rest;
    const deadline = this.clock.now() + retryFor;
    for (let failures = 1; ; failures++) {
      // The library never stops listening to a request's signal, so each attempt has its own.
      const attempt = new AbortController();
      const abort = () => attempt.abort();
      this.closing.signal.addEventListener('abort', abort);
      // The library's own timeout ends with the headers, and would let an answer's body hang.
      const timeout = setTimeout(abort, 2 * rest.options.timeout);
      try {
        this.closing.signal.throwIfAborted();
        // The library forgets the token after a 401, even a transient one from a proxy.
        rest.setToken(this.token);
        const auth = !INTERACTION_ROUTE.test(route);
        return (await rest.request({ ...request, auth, signal: attempt.signal })) as Result;
      } catch (thrown) {
        const error = new DiscordError(thrown);
        const pause = Math.max(error.retryAfter ?? 0, backoff(failures, 50, 5 * SECOND));
        if (!error.transient || this.clock.now() + pause > deadline) throw error;
        await sleep(this.clock, pause, this.closing.signal);
        if (this.closing.signal.aborted) throw error;
      } finally {
        clearTimeout(timeout);
        this.closing.signal.removeEventListener('abort', abort);
      }
    }
  }

  close(): void {
    this.closing.abort();
    for (const rest of [this.rest, this.uploads]) {
      rest.clearHashSweeper();
      rest.clearHandlerSweeper();
    }
  }
}
