import type { BinaryOrigin } from '../../../core/nodes/upgrade.ts';
import type { Plugin } from './catalogue.ts';

/** One way to get a Caddy binary. */
export interface BinarySource extends BinaryOrigin {
  /** All that the binary will have. */
  plugins: readonly Plugin[];
  /** What to show while `fetch` runs. */
  step: string;
  /** Resolves to the binary's path, somewhere in the empty directory `scratch`. */
  fetch(scratch: string, signal: AbortSignal): Promise<string>;
}
