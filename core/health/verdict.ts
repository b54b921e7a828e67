import { MINUTE } from '../clock.ts';
import { type Cause, describeCause, type ProbeResult } from '../nodes/probe.ts';

export const FAILURES_TO_OPEN = 3;
export const PASSES_TO_CLOSE = 2;

/** Caddy logs no successes, so errors from its log stop counting after this long. */
export const CADDY_FAILURE_LIFETIME = MINUTE;

export interface CheckResult extends ProbeResult {
  /** Several attempts failed side by side, so no further check is needed. */
  confirmed?: boolean;
}

export interface ProbeHistory {
  last?: ProbeResult & { at: number };
  /** Results in a row that go against `down`. */
  streak: number;
  /** The latest cause, from a confirmed failure or the third in a row until the second pass in a row. */
  down?: Cause;
  everPassed: boolean;
}

/** Failures that Caddy reported and that the probe did not share. */
export interface CaddyFailures {
  count: number;
  cause: Cause;
  expiresAt: number;
}

export interface Signals {
  /** Absent when probing is off. */
  probe: ProbeHistory | undefined;
  caddyFailures: CaddyFailures | undefined;
  /** Why passed checks would not show that visitors are served, as when the target is not in Caddy's pool. */
  doubt: string | undefined;
}

export type Verdict =
  | { status: 'healthy' }
  | { status: 'unhealthy'; reason: string; cause: Cause; witness: 'probe' | 'caddy' }
  | { status: 'unknown'; reason: string };

export const WORST_FIRST: readonly Verdict['status'][] = ['unhealthy', 'unknown', 'healthy'];

export const HEALTH_ICONS: Record<Verdict['status'], string> = { unhealthy: '🔴', unknown: '⚪', healthy: '🟢' };

export function withResult(evidence: ProbeHistory, { confirmed, ...result }: CheckResult, at: number): ProbeHistory {
  const last = { ...result, at };
  const everPassed = evidence.everPassed || !result.cause;
  const agrees = Boolean(result.cause) === Boolean(evidence.down);
  const streak = agrees ? 0 : evidence.streak + 1;
  const convinced = agrees || confirmed || streak >= (evidence.down ? PASSES_TO_CLOSE : FAILURES_TO_OPEN);
  return convinced
    ? { last, everPassed, streak: 0, down: result.cause }
    : { last, everPassed, streak, down: evidence.down };
}

/** Combines the probe's results, Caddy's logged failures and Caddy's pool. */
export function verdictOf({ probe, caddyFailures, doubt }: Signals, now: number): Verdict {
  if (probe?.down)
    return { status: 'unhealthy', witness: 'probe', cause: probe.down, reason: describeCause(probe.down) };
  if (doubt) return { status: 'unknown', reason: doubt };
  // Caddy carries the traffic, so its view wins over a probe that gets through.
  if (caddyFailures && caddyFailures.count >= FAILURES_TO_OPEN && now < caddyFailures.expiresAt) {
    const reason = `${describeCause(caddyFailures.cause)}, as Caddy sees it`;
    return { status: 'unhealthy', witness: 'caddy', cause: caddyFailures.cause, reason };
  }
  if (!probe) return { status: 'unknown', reason: 'probing is off, and Caddy reports no failure' };
  if (probe.everPassed) return { status: 'healthy' };
  return {
    status: 'unknown',
    reason: probe.last?.cause ? `confirming: ${describeCause(probe.last.cause)}` : 'not checked yet',
  };
}

export type StatusCounts = Record<Verdict['status'], number>;

export function countStatuses(statuses: Iterable<Verdict['status']>): StatusCounts {
  const tally = { unhealthy: 0, unknown: 0, healthy: 0 };
  for (const status of statuses) tally[status]++;
  return tally;
}

/** `1 unhealthy, 4 healthy`. */
export function describeStatusCounts(tally: StatusCounts): string {
  const present = Object.entries(tally).filter(([, amount]) => amount > 0);
  return present.map(([status, amount]) => `${amount} ${status}`).join(', ') || 'none in service';
}
