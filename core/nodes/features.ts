import { Refusal } from '../errors.ts';
import type { Button } from '../reply.ts';
import type { PartStatus } from '../status.ts';

/** Something that only some builds or versions of Caddy can do. */
export type Feature = 'waf' | 'ratelimit' | 'trusted_proxies' | 'native_h2c' | `dns ${string}`;

export type FeatureSet = Pick<ReadonlySet<Feature>, 'has'>;

/** What one Caddy can do. Guards, commands and rendering share it, so they cannot disagree. */
export interface Features {
  /** Asks Caddy only if it may have been replaced. As last seen while it is away, and nothing if it never answered. */
  known(): Promise<FeatureSet | undefined>;
  /** The same, but asks in any case: a Caddy that resumes its config after a rebuild shows no other sign. */
  refresh(): Promise<FeatureSet | undefined>;
  /** The same without asking. */
  readonly lastSeen: FeatureSet | undefined;
  /** Caddy's own name for it. */
  moduleOf(feature: Feature): string;
  howToGet(feature: Feature): string;
  /** Gets this Caddy the feature. Absent if no command can. */
  readonly upgradeButton?: ((feature: Feature) => Button) | undefined;
}

export function upgradeButtons(features: Pick<Features, 'upgradeButton'>, feature: Feature): Button[] {
  return features.upgradeButton ? [features.upgradeButton(feature)] : [];
}

/** A feature that Caddy lacks is refused, never accepted and ignored. */
export async function requireFeature(features: Features, feature: Feature, purpose: string): Promise<void> {
  if ((await features.known())?.has(feature)) return;
  const available = await features.refresh();
  if (available?.has(feature)) return;
  const module = features.moduleOf(feature);
  if (!available)
    throw new Refusal(
      'unavailable',
      `Caddy cannot be asked whether it has ${module}, which ${purpose} needs. Try again when it is back.`,
    );
  throw new Refusal(
    'unavailable',
    `This Caddy lacks the module ${module}, which ${purpose} needs. ${features.howToGet(feature)}`,
    upgradeButtons(features, feature),
  );
}

/** For `/status`. Caddy's API gives no version, so this goes by a feature that came with 2.8. */
export function oldVersionParts(features: Features): PartStatus[] {
  if (features.lastSeen?.has('trusted_proxies') !== false) return [];
  const [button] = upgradeButtons(features, 'trusted_proxies');
  return [
    {
      part: 'caddy_version',
      name: 'Caddy is older than 2.8',
      state: 'limited',
      detail: 'It lacks years of fixes, and cannot tell a trusted proxy from a visitor.',
      button,
      instruction: button && `To upgrade it, run /${button.command}.`,
    },
  ];
}
