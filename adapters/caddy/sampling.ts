import type { LogLine } from './log-lines.ts';

const ONE_SECOND_IN_NS = 1e9;

/**
 * In each second, Caddy logs the first requests and after those only every so many, so that a flood costs neither it nor
 * the bot much. Errors have an allowance of their own. A prime does not fall in step with a client that asks hosts in turn.
 */
export const SAMPLING = { interval: ONE_SECOND_IN_NS, first: 500, thereafter: 11 };

/** Tells how many requests each access line stands for. A line does not say, so this counts as Caddy's sampler does. */
export function sampleWeights(): (line: LogLine) => number {
  const seconds = new Map<string | undefined, { end: number; lines: number }>();
  return ({ ts = 0, level }) => {
    let second = seconds.get(level);
    // A second begins with its first line. If the clock is set back, Caddy's lasts that much longer too.
    if (!second || ts >= second.end) {
      second = { end: ts + 1, lines: 0 };
      seconds.set(level, second);
    }
    return ++second.lines > SAMPLING.first ? SAMPLING.thereafter : 1;
  };
}
