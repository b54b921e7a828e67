import { isDeepStrictEqual } from 'node:util';
import type { Memory } from '../storage.ts';
import type { Ban } from './api.ts';
import { isSingle } from './breadth.ts';

const RANGES = 'crowdsec ranges';

/** Where Caddy looks to see who is banned. */
export interface Gate {
  /** Takes no reload. */
  setAddresses(addresses: ReadonlySet<string>): Promise<void>;
  /** Takes a reload. */
  setRanges(ranges: readonly string[]): Promise<void>;
}

/** The ranges as last enforced. Caddy's first config needs them, and CrowdSec may not be up by then. */
export function rememberedRanges(memory: Memory): string[] {
  return JSON.parse(memory.get(RANGES) ?? '[]') as string[];
}

/** Makes Caddy turn away exactly those who are banned. */
export class Enforcer {
  #enforced: readonly Ban[] | undefined;
  #ranges: string[];

  constructor(
    private readonly gate: Gate,
    private readonly memory: Memory,
  ) {
    this.#ranges = rememberedRanges(memory);
  }

  /** Costs nothing when given the same list as last time. */
  async enforce(bans: readonly Ban[]): Promise<void> {
    if (bans === this.#enforced) return;
    const [addresses, wide] = [new Set<string>(), new Set<string>()];
    for (const { range } of bans) (isSingle(range) ? addresses : wide).add(range);
    const ranges = [...wide].sort();
    if (!isDeepStrictEqual(ranges, this.#ranges)) {
      this.memory.set(RANGES, JSON.stringify(ranges));
      await this.gate.setRanges(ranges);
      this.#ranges = ranges;
    }
    await this.gate.setAddresses(addresses);
    this.#enforced = bans;
  }
}
