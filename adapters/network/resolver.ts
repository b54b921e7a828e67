import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import type { LookupFunction } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import type { Network } from '../../core/nodes/listeners.ts';

const STALE_AFTER = 1000;

/**
 * Resolves names as the system does. Its few resolver threads are shared, so a name that hangs gets
 * one of them at most, and a name stuck in the queue behind it goes by its last answer.
 */
export class Resolver implements Network {
  readonly #pending = new Map<string, Promise<LookupAddress[]>>();
  readonly #lastAnswers = new Map<string, LookupAddress[]>();

  /** For `net.connect`. */
  readonly lookup: LookupFunction = (name, options, done) => {
    this.#addresses(name).then(
      (all) => (options.all ? done(null, all) : done(null, all[0]?.address ?? '', all[0]?.family)),
      (error: NodeJS.ErrnoException) => done(error, ''),
    );
  };

  async resolve(name: string): Promise<string[]> {
    const answer = Promise.race([this.#addresses(name), delay(3 * STALE_AFTER, [], { ref: false })]);
    return (await answer.catch(() => [])).map(({ address }) => address);
  }

  localAddresses(): string[] {
    return Object.values(networkInterfaces()).flatMap((addresses = []) => addresses.map(({ address }) => address));
  }

  #addresses(name: string): Promise<LookupAddress[]> {
    const pending = this.#pending.get(name) ?? this.#query(name);
    this.#pending.set(name, pending);
    const last = this.#lastAnswers.get(name);
    return last ? Promise.race([pending, delay(STALE_AFTER, last, { ref: false })]) : pending;
  }

  async #query(name: string): Promise<LookupAddress[]> {
    try {
      // These names are loopback by definition, but not every system's resolver knows it.
      const answer = await lookup(name.endsWith('.localhost') ? 'localhost' : name, { all: true });
      this.#lastAnswers.set(name, answer);
      return answer;
    } catch (error) {
      this.#lastAnswers.delete(name);
      throw error;
    } finally {
      this.#pending.delete(name);
    }
  }
}
