import { backoff, MINUTE, SECOND } from '../clock.ts';
import type { Status } from '../reply.ts';

const FIRST_GAP = 3 * SECOND;
const LONGEST_GAP = MINUTE;
/** After this long without an edit, the gap is short again. */
const CALM_AFTER = 5 * MINUTE;
const SEVERITY: Record<Status, number> = { ok: 0, info: 0, warning: 1, error: 2 };

/**
 * When a board may be edited. Each edit in a row doubles the gap before the next, so that flapping costs a few edits a
 * minute. News that makes the headline worse waits only for the shortest gap.
 */
export class BoardPace {
  #last?: { at: number; status: Status };
  #edits = 0;

  allows(status: Status, now: number): boolean {
    if (!this.#last) return true;
    const worse = SEVERITY[status] > SEVERITY[this.#last.status];
    // A clock that was set back must not freeze the board.
    return Math.abs(now - this.#last.at) >= backoff(worse ? 1 : this.#edits, FIRST_GAP, LONGEST_GAP);
  }

  record(status: Status, now: number): void {
    this.#edits = this.#last && now - this.#last.at < CALM_AFTER ? this.#edits + 1 : 1;
    this.#last = { at: now, status };
  }
}
