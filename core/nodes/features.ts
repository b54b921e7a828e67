import { Refusal } from '../errors.ts';

/** Something that only some builds or versions of Caddy can do. */
export type Feature = 'waf' | 'ratelimit' | 'trusted_proxies' | 'native_h2c' | `dns ${string}`;

export type FeatureSet = Pick<ReadonlySet<Feature>, 'has'>;

/** What one Caddy can do. Guards, commands and rendering share it, so they cannot disagree. */
export interface Features {
  /** Asks Caddy only if it may have been replaced. As last seen while it is away, and nothing if it never answered. */
  known(): Promise<FeatureSet | undefined>;
  /** The same, but asks in any case: a Caddy that resumes its config after a rebuild shows no other sign. */
  refresh(): Promise<FeatureSet | undefined>;
  /** Caddy's own name for it. */
  moduleOf(feature: Feature): string;
  howToGet(feature: Feature): string;
}

/** A feature that Caddy lacks is refused, never accepted and ignored. */
export async function requireFeature(features: Features, feature: Feature, purpose: string): Promise<void> {
  if ((await features.known())?.has(feature)) return;
  const available = await features.refresh();
  if (available?.has(feature)) return;
  const module = features.moduleOf(feature);
  throw new Refusal(
    'unavailable',
    available
      ? `This Caddy lacks the module ${module}, which ${purpose} needs. ${features.howToGet(feature)}`
      : `Caddy cannot be asked whether it has ${module}, which ${purpose} needs. Try again when it is back.`,
  );
}
