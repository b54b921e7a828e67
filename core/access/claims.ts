import { randomInt } from 'node:crypto';
import { type Clock, MINUTE } from '../clock.ts';
import { Refusal } from '../errors.ts';
import { RateLimiter } from '../rate-limiter.ts';
import { sameSecret } from '../secrets.ts';
import { formatDuration } from '../text/format.ts';
import type { Users } from './users.ts';

/** Without the letters and digits that look alike. Twelve of them are 59 bits. */
const ALPHABET = 'ABCDEFGHJKMNPQRSTUVWXYZ23456789';

/** Lets whoever can read the console or the log become the first admin. */
export class Claims {
  readonly #failures: RateLimiter;
  #code: string | undefined;

  constructor(
    private readonly users: Users,
    clock: Clock,
  ) {
    this.#failures = new RateLimiter(5, 15 * MINUTE, clock);
    const block = (): string => Array.from({ length: 4 }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
    this.#code = [block(), block(), block()].join('-');
  }

  /** There is one only while there is no admin. */
  get code(): string | undefined {
    return this.users.admins().length === 0 ? this.#code : undefined;
  }

  claim(user: string, typed: string): void {
    if (!user.includes(':'))
      throw new Refusal('conflict', 'You are an admin here already. Send /claim from Discord or Telegram.');
    const wait = this.#failures.retryAfter(user);
    if (wait > 0) throw new Refusal('denied', `Too many wrong codes. Try again in ${formatDuration(wait)}.`);
    const plain = (code: string): string => code.toUpperCase().replace(/[^A-Z0-9]/g, '');
    if (!this.code || !sameSecret(plain(typed), plain(this.code))) {
      this.#failures.record(user);
      throw new Refusal(
        'denied',
        'That code is wrong or already used. The console and the log show one while there is no admin.',
        this.code ? [{ label: 'Try again', command: 'claim' }] : [],
      );
    }
    this.#code = undefined;
    this.users.grant(user, 'admin');
  }
}
