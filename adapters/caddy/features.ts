import { EdgeRefused, EdgeUnreachable } from '../../core/reconcile/edge.ts';
import type { Module, Modules } from '../../core/reconcile/modules.ts';
import { PROVIDER_NAMES } from '../../core/tls/providers.ts';
import type { CaddyAdmin } from './admin.ts';

export type Feature = Module | 'streamCloseDelay' | 'weights';
export type Features = ReadonlySet<Feature>;

/** For each thing that some Caddy lacks, the body of a site block that names it. */
const TRIALS: readonly (readonly [Feature, string])[] = [
  ['streamCloseDelay', 'reverse_proxy a:1 {\n stream_close_delay 1m\n}'],
  ['weights', 'reverse_proxy a:1 b:1 {\n lb_policy weighted_round_robin 1 2\n}'],
  ...PROVIDER_NAMES.map((name) => [`dns.providers.${name}`, `tls {\n dns ${name}\n}`] as const),
];

/** Any other complaint comes from the thing itself, which wants more than a trial gives it. */
const UNKNOWN = /module not registered|unrecognized (sub)?directive/;

/** Asks Caddy what it can do. The admin API gives neither a version nor a list of modules. */
export async function detectFeatures(admin: CaddyAdmin): Promise<Features> {
  const features = new Set<Feature>();
  for (const [feature, trial] of TRIALS) {
    try {
      await admin.adapt(`trial.test {\n${trial}\n}\n`);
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
