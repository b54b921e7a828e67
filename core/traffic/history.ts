import type { Clock } from '../clock.ts';
import type { Transaction } from '../storage.ts';
import { FINEST, floorTo, RESOLUTIONS, widthFor } from '../uptime/resolutions.ts';
import { knownPart, type Span } from '../uptime/span.ts';
import { addCounts, type Counts, countAnswer, emptyCounts, type Tally } from './counts.ts';

/** These two are stored like hosts, under names that no domain can have. */
export const ALL_HOSTS = '(all)';
export const UNKNOWN_NAMES = '(unknown)';

export interface TrafficStore {
  /** Adds to whatever the slot holds already. */
  add(host: string, width: number, start: number, counts: Counts): void;
  since(host: string, width: number, start: number): (Counts & { start: number })[];
  totalsSince(width: number, start: number): (Tally & { host: string })[];
  dropBefore(width: number, start: number): void;
  /** When the newest request that is stored was answered by that node. */
  countedUntil(node: string): number;
  setCountedUntil(node: string, time: number): void;
  /** Why nothing is being stored, if so. */
  readonly problem: string | undefined;
}

export interface Traffic extends Span<Counts> {
  total: Counts;
}

export type CountRequest = (host: string, at: number, status: number, duration: number, weight: number) => void;

/** Makes a PNG. */
export type DrawTraffic = (title: string, period: number, traffic: Traffic) => Promise<Buffer>;

/** Each host's answers, counted by the time at which Caddy gave them. */
export class TrafficHistory {
  /** By slot, then by host. */
  readonly #unstored = new Map<number, Map<string, Counts>>();
  /** When the newest request that is counted was answered, for each node. Their logs arrive at their own pace. */
  readonly #newest = new Map<string, number>();

  constructor(
    private readonly store: TrafficStore,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {}

  get problem(): string | undefined {
    return this.store.problem;
  }

  /** For a node's log that is about to be read. That begins at its start, so that what came meanwhile is counted too. */
  counterFor(node: string): CountRequest {
    // A clock that was set back must not stop the counting until it has caught up.
    const counted = this.#newest.get(node) ?? Math.min(this.store.countedUntil(node), this.clock.now());
    let newest = counted;
    return (host, at, status, duration, weight) => {
      if (at <= counted) return;
      newest = Math.max(newest, at);
      this.#newest.set(node, newest);
      this.#count(host, at, status, duration, weight);
    };
  }

  #count(host: string, at: number, status: number, duration: number, weight: number): void {
    const slot = floorTo(FINEST, at);
    const hosts = this.#unstored.get(slot) ?? new Map<string, Counts>();
    const counts = hosts.get(host) ?? emptyCounts();
    this.#unstored.set(slot, hosts.set(host, counts));
    countAnswer(counts, status, duration, weight);
  }

  flush(): void {
    if (this.#unstored.size === 0) return;
    this.transaction(() => {
      for (const [slot, hosts] of this.#unstored) {
        const all = emptyCounts();
        for (const [host, counts] of hosts) {
          this.#store(host, slot, counts);
          if (host !== UNKNOWN_NAMES) addCounts(all, counts);
        }
        this.#store(ALL_HOSTS, slot, all);
      }
      for (const [node, time] of this.#newest) this.store.setCountedUntil(node, time);
    });
    this.#unstored.clear();
  }

  prune(): void {
    for (const { width, kept } of RESOLUTIONS) this.store.dropBefore(width, this.clock.now() - kept - width);
  }

  /** The period is stretched back to the start of a slot. */
  report(host: string, period: number): Traffic {
    const { from, to, width } = this.#span(period);
    const slots = Array.from({ length: Math.floor((to - from) / width) + 1 }, emptyCounts);
    for (const stored of this.store.since(host, width, from)) {
      const slot = slots[(stored.start - from) / width];
      if (slot) addCounts(slot, stored);
    }
    return { from, to, width, slots, total: slots.reduce(addCounts, emptyCounts()) };
  }

  /** The part of a period since the first request, for a chart. */
  timeline(host: string, period: number): Traffic {
    const read = (length: number): Traffic => this.report(host, length);
    return knownPart(read(period), ({ requests }: Counts) => requests, read);
  }

  /** Of every name that had requests, in no order. */
  totals(period: number): (Tally & { host: string })[] {
    const { from, width } = this.#span(period);
    return this.store.totalsSince(width, from);
  }

  #span(period: number): Pick<Traffic, 'from' | 'to' | 'width'> {
    this.flush();
    const [to, width] = [this.clock.now(), widthFor(period)];
    return { from: floorTo(width, to - period), to, width };
  }

  #store(host: string, slot: number, counts: Counts): void {
    for (const { width } of RESOLUTIONS) this.store.add(host, width, floorTo(width, slot), counts);
  }
}
