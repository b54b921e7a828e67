import type { Ports } from '../../../core/routing/url.ts';
import type { State } from '../../../core/state/state.ts';
import type { Credentials } from '../../../core/tls/dns.ts';
import type { Features } from '../features.ts';

export interface Listeners extends Ports {
  /** Empty for all addresses. */
  bind: string;
}

/** How Caddy learns of bans, and CrowdSec of requests. */
export interface Bans {
  /** Holds a file named after each banned address. */
  directory: string;
  accessLog: string;
  /** These are part of the config. Replace the array to change them, and reconcile. */
  ranges: readonly string[];
}

/** All that the config depends on besides the state. */
export interface RenderContext extends Listeners {
  /** Marks the config as written by this Gatehouse, and not by another that has other data. */
  installation: string;
  features: Features;
  /** Addresses whose requests in flight Caddy is to go on counting. */
  draining?: ReadonlySet<string>;
  bans?: Bans;
  secrets: {
    /** Each gives nothing if the master key does not fit. */
    open(sealed: string): string | undefined;
    dns(state: State, provider: string): Credentials | undefined;
  };
  logFile: string | undefined;
  acme: { ca?: string; root?: string; email?: string };
}
