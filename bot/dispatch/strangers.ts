import type { Users } from '../../core/access/users.ts';
import type { Sender } from '../../core/chat/request.ts';
import { type Clock, MINUTE } from '../../core/clock.ts';
import { RateLimiter } from '../../core/rate-limiter.ts';
import type { StorageSource } from '../../core/system/storage.ts';
import type { RequestContext } from './context.ts';

/** On a full disk each request leaves a few writes in memory. */
const MAX_HELD_WRITES = 10_000;

/** Limits the replies to people without a role, who could otherwise use up the messages that a platform allows. */
export class StrangerLimit {
  readonly #perSender: RateLimiter;
  readonly #perChat: RateLimiter;
  readonly #perPlatform: RateLimiter;

  constructor(
    private readonly users: Users,
    private readonly database: Pick<StorageSource, 'heldWrites'>,
    clock: Clock,
  ) {
    this.#perSender = new RateLimiter(1, MINUTE, clock);
    this.#perChat = new RateLimiter(3, MINUTE, clock);
    this.#perPlatform = new RateLimiter(20, MINUTE, clock);
  }

  /** Whether a request is dropped unrecorded, so that strangers cannot fill the memory while the disk is full. */
  isIgnored(sender: Sender): boolean {
    return this.database.heldWrites > MAX_HELD_WRITES && !this.users.roleOf(sender);
  }

  /** Whether the reply is one too many. If it is not, it is counted. */
  isExceeded({ request: { sender, place }, role, command }: RequestContext): boolean {
    // The role is looked up again because /claim may just have given one.
    if (role || this.users.roleOf(sender)) return false;
    // Whoever mistypes the code must be told, and until there is an admin no alert can be held up.
    if (command?.name === 'claim' && this.users.admins().length === 0) return false;
    // Asking for access follows straight on a refusal, so it is counted apart.
    const platform = `${place.channel} ${command?.name === 'request'}`;
    const chat = `${platform} ${place.chat}`;
    const limits = [
      [this.#perSender, `${chat} ${sender.id}`],
      [this.#perChat, chat],
      [this.#perPlatform, platform],
    ] as const;
    if (limits.some(([limit, key]) => limit.retryAfter(key) > 0)) return true;
    for (const [limit, key] of limits) limit.record(key);
    return false;
  }
}
