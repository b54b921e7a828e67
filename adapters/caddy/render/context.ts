import type { ProviderCredentials } from '../../../core/certificates/dns-credentials.ts';
import type { State } from '../../../core/model/state.ts';
import type { Listeners } from '../../../core/nodes/listeners.ts';
import type { DetectedFeatures } from '../features.ts';

/** How Caddy learns of bans, and CrowdSec of requests. */
export interface BanPaths {
  /** Holds a file named after each banned address. */
  directory: string;
  accessLog: string;
}

/** All that the config depends on besides its `RenderInput`. */
export interface RenderContext extends Listeners {
  /** Marks the config as written by this Gatehouse, and not by another that has other data. */
  installation: string;
  features: DetectedFeatures;
  bans?: BanPaths;
  secrets: {
    /** Each gives nothing if the master key does not fit. */
    open(sealed: string): string | undefined;
    dns(state: State, provider: string): ProviderCredentials | undefined;
  };
  logFile: string | undefined;
  /** Where Caddy listens for Gatehouse's checks, if it can do so in private. */
  probeSocket: string | undefined;
  /** The probe socket and the logs are opened to Caddy's group, as Gatehouse is another user on its machine. */
  groupAccess?: boolean;
  acme: { ca?: string; root?: string; email?: string };
}
