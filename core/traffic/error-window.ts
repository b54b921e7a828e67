import { MINUTE, SECOND } from '../clock.ts';
import { floorTo } from '../uptime/resolutions.ts';
import { errorShare, type Tally } from './counts.ts';

/** The gap between the two shares keeps a host near either from alerting again and again. */
const FAILING_SHARE = 0.4;
const RECOVERED_SHARE = 0.2;
/** It takes this many errors to fail, and this many requests to recover. */
export const MIN_COUNT = 20;
/** A busy host is judged by the shortest span. For a quiet one it grows until it holds enough. */
export const SPAN = { min: 30 * SECOND, max: 10 * MINUTE };
const BUCKET = 5 * SECOND;

/** One host's latest answers, and what they say about it. */
export class ErrorWindow {
  /** Oldest first. */
  #buckets: (Tally & { start: number })[] = [];

  /** It knows nothing of the time before `since`. */
  constructor(private since: number) {}

  get isEmpty(): boolean {
    return this.#buckets.length === 0;
  }

  add(at: number, failed: boolean, weight: number): void {
    if (at < this.since) return;
    let last = this.#buckets.at(-1);
    if (!last || at >= last.start + BUCKET) {
      last = { start: floorTo(BUCKET, at), requests: 0, errors: 0 };
      this.#buckets.push(last);
    }
    last.requests += weight;
    if (failed) last.errors += weight;
  }

  /** The answers that show the host to be failing, if they do. */
  failure(now: number): Tally | undefined {
    const tally = this.#latest(now, 'errors');
    return tally.errors >= MIN_COUNT && errorShare(tally) >= FAILING_SHARE && !this.recovery(now) ? tally : undefined;
  }

  /** The answers that show a failure to be over, if they do. After the longest span, few or none are enough. */
  recovery(now: number): Tally | undefined {
    const tally = this.#latest(now, 'requests');
    const enough = tally.requests >= MIN_COUNT || now - this.since >= SPAN.max;
    return enough && errorShare(tally) < RECOVERED_SHARE ? tally : undefined;
  }

  forgetUntil(time: number): void {
    this.since = Math.max(this.since, time);
    this.#buckets = this.#buckets.filter(({ start }) => start >= time);
  }

  /** Drops what no verdict can need. A host that is well needs its older answers only from the first error on. */
  prune(now: number, failing: boolean): void {
    const first = this.#buckets.findIndex(
      ({ start, errors }) => now - start < (failing || errors > 0 ? SPAN.max : SPAN.min + BUCKET),
    );
    this.#buckets.splice(0, first < 0 ? this.#buckets.length : first);
  }

  #latest(now: number, needed: keyof Tally): Tally {
    const tally = { requests: 0, errors: 0 };
    for (const { start, requests, errors } of this.#buckets.toReversed()) {
      if (tally[needed] >= MIN_COUNT && now - start > SPAN.min) break;
      tally.requests += requests;
      tally.errors += errors;
    }
    return tally;
  }
}
