import { setTimeout } from 'node:timers/promises';

/** Shortens every window and series for a trial: `BENCH_SCALE=0.2 npm run bench`. */
export const SCALE = Number(process.env.BENCH_SCALE || 1);
if (!(SCALE > 0 && SCALE <= 2)) throw new Error('BENCH_SCALE is a number above 0 and up to 2, such as 0.2.');

/** Seconds between two checks of a target, on both sides. */
export const INTERVAL = 10;

/** A window in seconds. It is whole intervals long, so that it holds as many checks of one target as of another. */
export const scaledWindow = (seconds) => Math.ceil((seconds * SCALE) / INTERVAL) * INTERVAL;

export const scaledCount = (count) => Math.max(3, Math.round(count * SCALE));

export const pause = (seconds) => setTimeout(seconds * 1000);
