import { type Clock, MINUTE, sleep } from '../clock.ts';
import type { Transaction } from '../storage.ts';
import { FINEST, floorTo, RESOLUTIONS, widthFor } from './resolutions.ts';
import { addLatency, addSample, emptySample, knownTime, type Sample, type UpAndDown } from './sample.ts';
import { knownPart, type Span } from './span.ts';

type Status = 'healthy' | 'unhealthy' | 'unknown';

/** A longer gap between ticks means that the machine slept. */
const MAX_TICK_GAP = 2 * MINUTE;

/** Thousands of keys take too long for one turn of the event loop. */
const KEYS_PER_WRITE = 500;

export interface Slot extends Sample {
  start: number;
}

/** A key names a host or a target. */
export interface UptimeStore {
  /** Adds to whatever the slot holds already. */
  add(key: string, width: number, start: number, sample: Sample): void;
  put(key: string, width: number, start: number, sample: Sample): void;
  since(key: string, width: number, start: number): Slot[];
  totalSince(key: string, width: number, start: number): UpAndDown;
  /** The slots of every target that the group has or had. */
  ofGroup(group: string, width: number): Slot[];
  /** Covers only some of the keys that follow `after`. Returns the last of those, unless there are no more. */
  dropBefore(width: number, start: number, after: string): string | undefined;
}

/** Its slots have all keys together. */
export interface Uptime extends Span<Sample> {
  total: Sample;
  byKey: Map<string, UpAndDown>;
  /** The share of the period that nothing is known about. */
  unknown: number;
}

export interface Timeline extends Span<Sample> {
  /** How many keys' time is added up in a slot. */
  keys: number;
}

/** Makes a PNG. */
export type DrawUptime = (title: string, period: number, timeline: Timeline) => Promise<Buffer>;

interface OpenSample {
  status: Status;
  since: number;
  sample: Sample;
}

/** Counts time only while it is watching, so time when the bot was off is unknown rather than up. */
export class UptimeHistory {
  readonly #running = new Map<string, OpenSample>();
  /** The samples of the slot that ended last, until they are stored. */
  readonly #ended = new Map<string, Slot>();
  #slot: number;
  #tickedAt: number;

  constructor(
    private readonly store: UptimeStore,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {
    this.#tickedAt = clock.now();
    this.#slot = floorTo(FINEST, this.#tickedAt);
  }

  /** From now on the host or target is in this state. One that is no longer watched is `unknown`. */
  observe(key: string, status: Status, latency?: number): void {
    this.tick();
    if (status === 'unknown' && !this.#running.has(key)) return;
    const running = this.#running.get(key) ?? { status, since: this.#tickedAt, sample: emptySample() };
    this.#running.set(key, running);
    accrue(running, this.#tickedAt);
    running.status = status;
    if (latency !== undefined) addLatency(running.sample, latency);
  }

  /** Stores a slot once it is over. It has to be called every minute, even if nothing is observed. */
  tick(): void {
    const now = this.clock.now();
    if (Math.abs(now - this.#tickedAt) > MAX_TICK_GAP) this.#endSlot(this.#tickedAt, now);
    else if (now >= this.#slot + FINEST) this.#endSlot(this.#slot + FINEST, this.#slot + FINEST);
    this.#tickedAt = now;
  }

  flush(): void {
    this.tick();
    this.#endSlot(this.#tickedAt, this.#tickedAt);
    this.#store(this.#ended.size);
  }

  async prune(): Promise<void> {
    await Promise.all(RESOLUTIONS.map(({ width, kept }) => this.#dropBefore(width, this.clock.now() - kept - width)));
  }

  /** The period is stretched back to the start of a slot. */
  report(keys: readonly string[], period: number): Uptime {
    const { from, to, width } = this.#span(period);
    const slots = Array.from({ length: Math.floor((to - from) / width) + 1 }, emptySample);
    const byKey = new Map(keys.map((key) => [key, { up: 0, down: 0 }]));
    for (const [key, own] of byKey) {
      for (const stored of this.#since(key, width, from)) {
        const slot = slots[(stored.start - from) / width];
        if (!slot) continue;
        addSample(slot, stored);
        own.up += stored.up;
        own.down += stored.down;
      }
    }
    const total = slots.reduce(addSample, emptySample());
    // What was out of service throughout counts for nothing.
    for (const [key, own] of byKey) if (knownTime(own) === 0) byKey.delete(key);
    const unknown = Math.max(0, 1 - knownTime(total) / ((to - from) * Math.max(1, byKey.size)));
    return { from, to, width, slots, total, byKey, unknown };
  }

  /** The part of a period since anything was known, for a chart. */
  timeline(keys: readonly string[], period: number): Timeline {
    const read = (length: number): Uptime => this.report(keys, length);
    const { from, to, width, slots, byKey } = knownPart(read(period), knownTime, read);
    return { from, to, width, slots, keys: byKey.size };
  }

  /** One key's part of a timeline, slot for slot. */
  slotsOf(key: string, { from, width, slots }: Timeline): Sample[] {
    const own = slots.map(emptySample);
    for (const stored of this.#since(key, width, from)) {
      const slot = own[(stored.start - from) / width];
      if (slot) addSample(slot, stored);
    }
    return own;
  }

  /** Much quicker than a report, because it reads no latencies. */
  total(key: string, period: number): UpAndDown {
    const { from, width } = this.#span(period);
    const stored = this.store.totalSince(key, width, from);
    const unstored = this.#unstored(key, width, from).reduce(addSample, emptySample());
    return { up: stored.up + unstored.up, down: stored.down + unstored.down };
  }

  /** In steps, since thousands of targets have millions of rows. */
  async #dropBefore(width: number, start: number, after = ''): Promise<void> {
    const last = this.store.dropBefore(width, start, after);
    if (last === undefined) return;
    await sleep(this.clock, 0);
    await this.#dropBefore(width, start, last);
  }

  #span(period: number): Omit<Span<Sample>, 'slots'> {
    this.tick();
    const [to, width] = [this.#tickedAt, widthFor(period)];
    return { from: floorTo(width, to - period), to, width };
  }

  #since(key: string, width: number, from: number): Slot[] {
    return [...this.store.since(key, width, from), ...this.#unstored(key, width, from)];
  }

  #unstored(key: string, width: number, from: number): Slot[] {
    const running = this.#running.get(key);
    if (running) accrue(running, this.#tickedAt);
    return [this.#ended.get(key), running && { ...running.sample, start: this.#slot }]
      .flatMap((slot) => (slot ? { ...slot, start: floorTo(width, slot.start) } : []))
      .filter(({ start }) => start >= from);
  }

  #endSlot(until: number, resumeAt: number): void {
    this.#store(this.#ended.size);
    for (const [key, running] of this.#running) {
      accrue(running, until);
      if (knownTime(running.sample) > 0) this.#ended.set(key, { ...running.sample, start: this.#slot });
      [running.since, running.sample] = [resumeAt, emptySample()];
      if (running.status === 'unknown') this.#running.delete(key);
    }
    this.#slot = floorTo(FINEST, resumeAt);
    this.#storeInSteps();
  }

  #storeInSteps(): void {
    this.#store(KEYS_PER_WRITE);
    if (this.#ended.size > 0) this.clock.after(0, () => this.#storeInSteps());
  }

  #store(keys: number): void {
    const slots = [...this.#ended].slice(0, keys);
    if (slots.length === 0) return;
    for (const [key] of slots) this.#ended.delete(key);
    this.transaction(() => {
      for (const [key, slot] of slots)
        for (const { width } of RESOLUTIONS) this.store.add(key, width, floorTo(width, slot.start), slot);
    });
  }
}

function accrue(running: OpenSample, until: number): void {
  if (running.status !== 'unknown')
    running.sample[running.status === 'healthy' ? 'up' : 'down'] += Math.max(0, until - running.since);
  running.since = until;
}
