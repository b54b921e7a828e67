import type { Verdict } from './verdict.ts';

export type Tally = Record<Verdict['status'], number>;

export function tallyOf(statuses: Iterable<Verdict['status']>): Tally {
  const tally = { unhealthy: 0, unknown: 0, healthy: 0 };
  for (const status of statuses) tally[status]++;
  return tally;
}

/** `1 unhealthy, 4 healthy`. */
export function describeTally(tally: Tally): string {
  const present = Object.entries(tally).filter(([, amount]) => amount > 0);
  return present.map(([status, amount]) => `${amount} ${status}`).join(', ') || 'none in service';
}
