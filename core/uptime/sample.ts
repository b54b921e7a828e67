export interface Timings {
  /** How many answers fell in each latency band. */
  latencies: Record<number, number>;
}

/** In milliseconds. The rest of their span is unknown. */
export interface UpAndDown {
  up: number;
  down: number;
}

/** What was seen of one host or target in some span. */
export interface Sample extends UpAndDown, Timings {}

/** Each band is this much wider than the last, so a percentile is right to about 7%. */
const BAND_RATIO = 1.15;
const FASTEST = 0.1;

export function emptySample(): Sample {
  return { up: 0, down: 0, latencies: {} };
}

export function addLatency({ latencies }: Timings, milliseconds: number, answers = 1): void {
  const band = Math.round(Math.log(Math.max(FASTEST, milliseconds) / FASTEST) / Math.log(BAND_RATIO));
  latencies[band] = (latencies[band] ?? 0) + answers;
}

export function addLatencies({ latencies }: Timings, other: Timings): void {
  for (const [band, answers] of Object.entries(other.latencies)) {
    latencies[Number(band)] = (latencies[Number(band)] ?? 0) + answers;
  }
}

/** Adds `other` to `sample`, and returns that. */
export function addSample(sample: Sample, other: Sample): Sample {
  sample.up += other.up;
  sample.down += other.down;
  addLatencies(sample, other);
  return sample;
}

export function knownTime({ up, down }: UpAndDown): number {
  return up + down;
}

/** The share of the known time that was up. */
export function availability({ up, down }: UpAndDown): number | undefined {
  return up + down > 0 ? up / (up + down) : undefined;
}

export function percentile({ latencies }: Timings, share: number): number | undefined {
  const bands = Object.entries(latencies);
  let remaining = share * bands.reduce((total, [, answers]) => total + answers, 0);
  for (const [band, answers] of bands) {
    remaining -= answers;
    if (remaining <= 0) return Number((FASTEST * BAND_RATIO ** Number(band)).toPrecision(2));
  }
  return undefined;
}

export function percentiles(timings: Timings): Record<'p50' | 'p95' | 'p99', number | null> {
  const at = (share: number): number | null => percentile(timings, share) ?? null;
  return { p50: at(0.5), p95: at(0.95), p99: at(0.99) };
}

/** Rounded down, so that an outage never reads as 100%. */
export function percent(share: number | undefined): string {
  return share === undefined ? 'unknown' : `${Math.floor(share * 10_000 + 1e-6) / 100}%`;
}
