import { distinct } from '../collections.ts';
import { messageOf, Refusal } from '../errors.ts';
import { rangeCovers } from '../model/values/ranges.ts';
import { sentences } from '../text/format.ts';
import type { Ban, Detection, LocalApi } from './api.ts';
import type { BanCache } from './ban-cache.ts';
import { refuseTooWide } from './ban-ranges.ts';
import type { CrowdSec } from './crowdsec.ts';
import { CHECK_BUTTON, unbanButton } from './messages.ts';

/** What people ask of CrowdSec's bans. */
export class Bans {
  constructor(
    private readonly crowdsec: CrowdSec,
    private readonly api: LocalApi,
    private readonly cache: BanCache,
  ) {}

  /** There is no CrowdSec to ask, because it is managed and switched off. */
  get stopped(): boolean {
    return this.crowdsec.managed && !this.crowdsec.wanted;
  }

  get working(): boolean {
    return this.crowdsec.phase === 'up';
  }

  /** Names the nodes that may not have them yet. */
  get lag(): string | undefined {
    return this.working ? this.crowdsec.problem() : undefined;
  }

  /** As last pulled. */
  known(): readonly Ban[] {
    return this.cache.current() ?? [];
  }

  /** Fresh if CrowdSec answers, and else as last pulled. */
  async all(): Promise<{ bans: readonly Ban[]; stale: boolean }> {
    try {
      return { bans: await this.#ask(() => this.crowdsec.withBans(async () => this.known())), stale: false };
    } catch (error) {
      if (!this.crowdsec.wanted || !this.cache.current()) throw error;
      return { bans: this.known(), stale: true };
    }
  }

  add(range: string, duration: number, reason: string): Promise<void> {
    refuseTooWide(range);
    return this.#change(
      () => this.api.ban(range, duration, reason),
      () => this.#of(range).length > 0,
    );
  }

  /** Lifts every ban of exactly this range. Resolves to the wider ranges that still hold it. */
  async remove(range: string): Promise<string[]> {
    await this.#change(
      async () => {
        const bans = this.#of(range);
        if (bans.length === 0) throw notBanned(range, this.#around(range));
        for (const { id } of bans) await this.api.lift(id);
      },
      () => this.#of(range).length === 0,
    );
    return this.#around(range);
  }

  detections(limit: number): Promise<Detection[]> {
    return this.#ask(() => this.api.detections(limit));
  }

  #change(change: () => Promise<void>, arrived: () => boolean): Promise<void> {
    return this.#ask(() =>
      this.crowdsec.withBans(async () => {
        await change();
        await this.cache.pull();
        if (!arrived()) await this.cache.pull(true);
      }),
    );
  }

  async #ask<Result>(call: () => Promise<Result>): Promise<Result> {
    try {
      return await call();
    } catch (error) {
      if (error instanceof Refusal) throw error;
      throw new Refusal('unavailable', (this.working ? undefined : this.crowdsec.problem()) ?? messageOf(error), [
        CHECK_BUTTON,
      ]);
    }
  }

  #of(range: string): Ban[] {
    return this.known().filter((ban) => ban.range === range);
  }

  #around(range: string): string[] {
    return distinct(this.known().flatMap((ban) => (rangeCovers(ban.range, range) ? ban.range : [])));
  }
}

function notBanned(range: string, [wider]: readonly string[]): Refusal {
  return new Refusal(
    'not-found',
    `${sentences(`${range} has no ban of its own.`, wider && `It is part of ${wider}, which is banned.`)}`,
    wider ? [unbanButton(wider, `Unban ${wider}`)] : [],
  );
}
