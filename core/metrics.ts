import type { TargetHealth } from './health/report.ts';
import type { EdgeStatus } from './reconcile/reconciler.ts';
import type { BuildInfo } from './status.ts';

/** What `/metrics` reports. */
export interface Measurements {
  build: BuildInfo;
  targets: readonly TargetHealth[];
  edge: EdgeStatus;
  outboxDepth: number;
  /** Milliseconds since the newest good backup. */
  backupAge: number | undefined;
  certificates: { domain: string; notAfter: number }[];
}
