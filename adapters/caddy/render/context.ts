import type { Ports } from '../../../core/routing/url.ts';
import type { State } from '../../../core/state/state.ts';
import type { Credentials } from '../../../core/tls/dns.ts';
import type { Features } from '../features.ts';

export interface Listeners extends Ports {
  /** Empty for all addresses. */
  bind: string;
}

/** All that the config depends on besides the state. */
export interface RenderContext extends Listeners {
  /** Marks the config as written by this Gatehouse, and not by another that has other data. */
  installation: string;
  features: Features;
  secrets: {
    /** Each gives nothing if the master key does not fit. */
    open(sealed: string): string | undefined;
    dns(state: State, provider: string): Credentials | undefined;
  };
  logFile: string | undefined;
  acme: { ca?: string; root?: string; email?: string };
}
