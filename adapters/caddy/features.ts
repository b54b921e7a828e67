import { EdgeRefused, EdgeUnreachable } from '../../core/reconcile/edge.ts';
import type { Module, Modules } from '../../core/reconcile/modules.ts';
import { PROVIDER_NAMES } from '../../core/tls/providers.ts';
import type { CaddyAdmin } from './admin.ts';

export type Feature = Module | 'streamCloseDelay' | 'weights';
export type Features = ReadonlySet<Feature>;

const site = (body: string): string => `trial.test {\n${body}\n}\n`;

/** For each thing that some Caddy lacks, a Caddyfile that names it. */
const TRIALS: readonly (readonly [Feature, string])[] = [
  ['streamCloseDelay', site('reverse_proxy a:1 {\n stream_close_delay 1m\n}')],
  ['weights', site('reverse_proxy a:1 b:1 {\n lb_policy weighted_round_robin 1 2\n}')],
  ['http.handlers.waf', site('coraza_waf')],
  ['http.handlers.rate_limit', site('rate_limit')],
  ['http.ip_sources.static', '{\n servers {\n trusted_proxies static 10.0.0.1\n trusted_proxies_strict\n}\n}\n'],
  ...PROVIDER_NAMES.map((name) => [`dns.providers.${name}`, site(`tls {\n dns ${name}\n}`)] as const),
];

/** Any other complaint comes from the thing itself, which wants more than a trial gives it. */
const UNKNOWN = /module not registered|unrecognized/;

/** Asks Caddy what it can do. The admin API gives neither a version nor a list of modules. */
export async function detectFeatures(admin: CaddyAdmin): Promise<Features> {
  const features = new Set<Feature>();
  for (const [feature, trial] of TRIALS) {
    try {
      await admin.adapt(trial);
      features.add(feature);
    } catch (error) {
      if (!(error instanceof EdgeRefused)) throw error;
      if (!UNKNOWN.test(error.message)) features.add(feature);
    }
  }
  return features;
}

export function knownModules(admin: CaddyAdmin): Modules {
  let lastSeen: Features | undefined;
  return {
    async available() {
      lastSeen = await detectFeatures(admin).catch((error: unknown) => {
        if (error instanceof EdgeUnreachable) return lastSeen;
        throw error;
      });
      return lastSeen;
    },
  };
}
