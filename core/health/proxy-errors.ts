import { type Cause, inWords, type ProxyEvent } from './signals.ts';

export interface ProxyError extends ProxyEvent {
  cause: Cause;
  /** How many like it there were. The rest describes the latest. */
  times: number;
}

const KEPT = 300;

/** The latest failures in Caddy's log. Like ones are counted together, so that a flood hides no other. */
export class ProxyErrors {
  readonly #errors = new Map<string, ProxyError>();

  add({ cause, ...event }: ProxyEvent): void {
    if (!cause) return;
    const key = [event.request?.host, event.dial, inWords(cause)].join(' ');
    const times = (this.#errors.get(key)?.times ?? 0) + 1;
    this.#errors.delete(key);
    this.#errors.set(key, { ...event, cause, times });
    const [oldest] = this.#errors.keys();
    if (this.#errors.size > KEPT && oldest) this.#errors.delete(oldest);
  }

  /** Newest first. */
  recent(): ProxyError[] {
    return [...this.#errors.values()].reverse();
  }
}
