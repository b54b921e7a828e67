import type { ProcessStatus } from '../supervision.ts';

/** The CrowdSec that Gatehouse runs itself. */
export interface Instance {
  /** Writes its config, registers with it and hands it to the supervisor. Its API comes up some time later. */
  start(): Promise<void>;
  stop(): Promise<void>;
  /** If this failure is one that a fresh start can get past, prepares that start and says so. */
  mend(error: unknown): Promise<boolean>;
  /** Rejects with CrowdSec's own complaint about its config. */
  checkConfig(): Promise<void>;
  describeBinary(): Promise<string>;
  status(): ProcessStatus;
  /** Why it is not part of the central API, although asked to be. */
  readonly centralProblem: string | undefined;
}
