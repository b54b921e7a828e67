import { backoff, type Cancel, SECOND } from '../../core/clock.ts';
import { messageOf } from '../../core/errors.ts';
import { HostKeyChanged, type NodeLink, NodeUnreachable } from '../../core/nodes/remote.ts';
import type { SshSession } from './session.ts';
import { loadSsh, SignInRefused, type SshTarget } from './target.ts';

const RETRY = { first: SECOND / 4, longest: 5 * SECOND };
/** sshd and fail2ban lock out an address that often leaves without signing in. */
const RETRY_REFUSED = { first: 2 * SECOND, longest: 30 * SECOND };
/** A session that ends sooner counts as a failure to connect. */
const SETTLED = 10 * SECOND;

/** Keeps an SSH session to one machine, from its first use until it is closed. */
export class SshLink implements NodeLink {
  readonly #listeners = new Set<() => void>();
  #firstAttempt: Promise<void> | undefined;
  #session: SshSession | undefined;
  #problem: NodeUnreachable | undefined;
  #lastLoss = 0;
  #failures = 0;
  #retry: NodeJS.Timeout | undefined;
  #closed = false;

  /** The target is asked for at each attempt, since a restore can change the bot's key. */
  constructor(private readonly target: () => SshTarget) {}

  problem(): NodeUnreachable | undefined {
    return this.#problem;
  }

  onChange(listener: () => void): Cancel {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Resolves once the first attempt has ended, either way. */
  start(): Promise<void> {
    this.#firstAttempt ??= this.#attempt();
    return this.#firstAttempt;
  }

  /** Waits only for the first attempt. While the link is down, it throws at once. */
  async session(): Promise<SshSession> {
    await this.start();
    if (this.#session && !this.#problem) return this.#session;
    throw this.#problem;
  }

  /** Throws `NodeUnreachable` unless the machine answers now. */
  async confirm(): Promise<void> {
    await (await this.session()).ping();
  }

  /** Whether the machine answers now, and has done so without a gap since this `performance.now`. */
  async steadySince(time: number): Promise<boolean> {
    try {
      const session = await this.session();
      await session.ping();
      return Math.max(this.#lastLoss, session.lastStall) < time;
    } catch {
      return false;
    }
  }

  close(): void {
    this.#closed = true;
    this.#problem = new NodeUnreachable('its SSH connection was ended from here');
    clearTimeout(this.#retry);
    this.#session?.close();
  }

  async #attempt(): Promise<void> {
    try {
      const { SshSession } = await loadSsh();
      if (this.#closed) return;
      const session = new SshSession(this.target());
      this.#session = session;
      await session.ready;
      const since = performance.now();
      void session.lost.then((problem) => {
        if (performance.now() - since > SETTLED) this.#failures = 0;
        this.#failed(problem);
      });
      this.#report(undefined);
    } catch (error) {
      this.#failed(error instanceof NodeUnreachable ? error : new NodeUnreachable(`SSH failed (${messageOf(error)})`));
    }
  }

  #failed(problem: NodeUnreachable): void {
    if (this.#closed) return;
    const refused = problem instanceof HostKeyChanged || problem instanceof SignInRefused;
    const { first, longest } = refused ? RETRY_REFUSED : RETRY;
    this.#lastLoss = performance.now();
    this.#retry = setTimeout(() => void this.#attempt(), backoff(++this.#failures, first, longest));
    if (problem.message !== this.#problem?.message) this.#report(problem);
  }

  #report(problem: NodeUnreachable | undefined): void {
    if (this.#closed) return;
    this.#problem = problem;
    // A listener that throws must not be taken for a failed attempt.
    for (const listener of this.#listeners) queueMicrotask(listener);
  }
}
