import { addLatencies, addLatency, type Timings } from '../uptime/sample.ts';

/** How many answers a host gave in some span. */
export interface Tally {
  requests: number;
  /** Those with a 5xx status. */
  errors: number;
}

/** All that is stored about traffic. */
export interface Counts extends Tally, Timings {
  /** Those with a 4xx status. */
  clientErrors: number;
}

export function emptyCounts(): Counts {
  return { requests: 0, errors: 0, clientErrors: 0, latencies: {} };
}

export function countAnswer(counts: Counts, status: number, duration: number, weight: number): void {
  counts.requests += weight;
  if (status >= 500) counts.errors += weight;
  else if (status >= 400) counts.clientErrors += weight;
  // A WebSocket is logged when it closes, so its duration is no response time.
  if (status >= 200) addLatency(counts, duration, weight);
}

/** Adds `other` to `counts`, and returns that. */
export function addCounts(counts: Counts, other: Counts): Counts {
  counts.requests += other.requests;
  counts.errors += other.errors;
  counts.clientErrors += other.clientErrors;
  addLatencies(counts, other);
  return counts;
}

export function errorShare({ requests, errors }: Tally): number {
  return requests > 0 ? errors / requests : 0;
}

/** Only none reads as 0%, and only all as 100%. */
export function errorPercent(tally: Tally): string {
  const percent = 100 * errorShare(tally);
  if (percent > 0 && percent < 0.1) return 'under 0.1%';
  return `${percent < 10 ? Number(percent.toFixed(1)) : Math.min(Math.round(percent), percent < 100 ? 99 : 100)}%`;
}
