import { type Clock, SECOND } from '../../core/clock.ts';
import { keyOn } from '../../core/nodes/journal.ts';
import type { KeyValueStore } from '../../core/storage.ts';
import { formatDuration } from '../../core/text/format.ts';

const OFFSET = 'clock offset';
/** A `Date` header has whole seconds. */
const RESOLUTION = SECOND;
const TOLERANCE = SECOND;

/**
 * How far a remote Caddy's clock is ahead of this one, by the `Date` of its answers. It is stored, and moves only when it
 * is clearly wrong, so that a line of the log which is read again after a restart gets the same time and counts once.
 */
export class ClockOffset {
  readonly #key: string;
  #offset: number;

  constructor(
    node: string,
    private readonly kv: KeyValueStore,
    private readonly clock: Pick<Clock, 'now'>,
  ) {
    this.#key = keyOn(node, OFFSET);
    this.#offset = Number(kv.get(this.#key) ?? 0);
  }

  /** Call it before a request, and what it returns with the answer's `Date`. */
  measure(): (date: string) => void {
    const sent = this.clock.now();
    return (date) => {
      const [least, most] = [Date.parse(date) - this.clock.now(), Date.parse(date) + RESOLUTION - sent];
      const fits = (offset: number): boolean => offset >= least - TOLERANCE && offset <= most + TOLERANCE;
      if (Number.isNaN(least) || fits(this.#offset)) return;
      this.#offset = fits(0) ? 0 : Math.round((least + most) / 2);
      this.kv.set(this.#key, String(this.#offset));
    };
  }

  toOwnTime(time: number): number {
    return time - this.#offset;
  }

  describe(): string | undefined {
    if (this.#offset === 0) return undefined;
    return `Its clock is ${formatDuration(Math.abs(this.#offset))} ${this.#offset > 0 ? 'ahead' : 'behind'}.`;
  }
}
