import type { Jobs } from '../core/jobs.ts';
import type { PartStatus } from '../core/status.ts';

/** A part of the running bot. They start in the order of their list, and stop in reverse. */
export interface Service {
  start?(jobs: Jobs): unknown;
  stop?(): unknown;
  /** What `/status` says about it. */
  status?(): PartStatus[];
}
