import { EdgeRefused } from '../../core/reconcile/edge.ts';
import type { CaddyAdmin } from './admin.ts';

/** For each thing that some Caddy lacks, a site block that only a Caddy that has it can parse. */
const TRIALS = {
  streamCloseDelay: 'reverse_proxy a:1 {\n stream_close_delay 1m\n}',
  weights: 'reverse_proxy a:1 b:1 {\n lb_policy weighted_round_robin 1 2\n}',
};

export type Feature = keyof typeof TRIALS;
export type Features = ReadonlySet<Feature>;

/** Asks Caddy what it can do. The admin API gives neither a version nor a list of modules. */
export async function detectFeatures(admin: CaddyAdmin): Promise<Features> {
  const features = new Set<Feature>();
  for (const [feature, trial] of Object.entries(TRIALS)) {
    try {
      await admin.adapt(`trial.test {\n${trial}\n}\n`);
      features.add(feature as Feature);
    } catch (error) {
      if (!(error instanceof EdgeRefused)) throw error;
    }
  }
  return features;
}
