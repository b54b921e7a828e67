import { SECOND } from '../clock.ts';

/** A managed Caddy that has not answered for this long is replaced. */
export const HUNG_AFTER = 30 * SECOND;

/** How long a managed Caddy that is told to stop may take to finish its requests. */
export const STOP_GRACE = 30 * SECOND;

/** The process of a Caddy that Gatehouse runs. */
export interface ManagedProcess {
  /** True once for each new process, which may have no config yet. */
  restarted(): Promise<boolean>;
  /** Asks whether it still answers. True once for each process that was replaced because it did not. */
  replaceIfHung(): Promise<boolean>;
  /** As `upgradeTo`, with the binary that it has. One that does not answer is ended first, and the next starts empty. */
  restart(): Promise<void>;
  /**
   * Starts this binary beside the running Caddy with the same config, and lets that one finish its requests. Calls to
   * Caddy wait meanwhile. If it cannot take over, this throws a `Refusal` and the old one serves on.
   */
  upgradeTo(binary: string): Promise<void>;
}
