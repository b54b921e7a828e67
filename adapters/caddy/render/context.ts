import type { Ports } from '../../../core/routing/url.ts';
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
  logFile: string | undefined;
  acme: { ca?: string; root?: string; email?: string };
}
