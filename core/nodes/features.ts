import { type Clock, SECOND, settlesWithin } from '../clock.ts';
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

export function upgradeOfFirstLacking(nodes: readonly { features: Features }[], feature: Feature): Button[] {
  const lacking = firstLacking(nodes, feature);
  return lacking ? upgradeButtons(lacking, feature) : [];
}

function firstLacking(nodes: readonly { features: Features }[], feature: Feature): Features | undefined {
  return nodes.find(({ features }) => features.lastSeen?.has(feature) === false)?.features;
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
export function oldVersionParts(features: Features, caddy: string): PartStatus[] {
  if (features.lastSeen?.has('trusted_proxies') !== false) return [];
  const [button] = upgradeButtons(features, 'trusted_proxies');
  return [
    {
      part: 'caddy_version',
      name: `${caddy} is older than 2.8`,
      state: 'limited',
      detail: 'It lacks years of fixes, and cannot tell a trusted proxy from a visitor.',
      button,
      instruction:
        button && `To upgrade it, run /${button.command}${button.args?.node ? ` node=${button.args.node}` : ''}.`,
    },
  ];
}

/** A hung Caddy must hold up no command, so after a while it counts as away, and what was last seen stands. */
export function answeringInTime(features: Features, isAway: () => boolean, clock: Clock): Features {
  const inTime = (ask: 'known' | 'refresh') => async (): Promise<FeatureSet | undefined> => {
    const asked = features[ask]();
    // The first answer takes many calls, and has nothing to stand in for it.
    const limit = isAway() ? SECOND / 2 : (features.lastSeen ? 2 : 8) * SECOND;
    return (await settlesWithin(clock, limit, asked)) ? asked : features.lastSeen;
  };
  return {
    known: inTime('known'),
    refresh: inTime('refresh'),
    get lastSeen() {
      return features.lastSeen;
    },
    upgradeButton: features.upgradeButton,
    moduleOf: (feature) => features.moduleOf(feature),
    howToGet: (feature) => features.howToGet(feature),
  };
}

type NodeList = () => readonly { features: Features }[];

/** What all of these nodes can do. Nothing is known while one of them never answered, or there is none. */
export function sharedFeatures(nodes: NodeList): Features {
  return combined(nodes, (sets) =>
    sets.length > 0 && sets.every(Boolean) ? { has: (feature) => sets.every((set) => set?.has(feature)) } : undefined,
  );
}

/** What at least one of these nodes can do. The guards then refuse a host that is on another, with that one's name. */
export function featuresOfAny(nodes: NodeList): Features {
  return combined(nodes, (sets) =>
    sets.some(Boolean) ? { has: (feature) => sets.some((set) => set?.has(feature)) } : undefined,
  );
}

function combined(nodes: NodeList, combine: (sets: (FeatureSet | undefined)[]) => FeatureSet | undefined): Features {
  const asking = (ask: 'known' | 'refresh') => async (): Promise<FeatureSet | undefined> =>
    combine(await Promise.all(nodes().map(({ features }) => features[ask]())));
  return {
    known: asking('known'),
    refresh: asking('refresh'),
    get lastSeen() {
      return combine(nodes().map(({ features }) => features.lastSeen));
    },
    get upgradeButton() {
      const first = nodes()[0]?.features.upgradeButton;
      return first && ((feature: Feature) => (firstLacking(nodes(), feature)?.upgradeButton ?? first)(feature));
    },
    moduleOf: (feature) => nodes()[0]?.features.moduleOf(feature) ?? feature,
    howToGet: (feature) => nodes()[0]?.features.howToGet(feature) ?? 'Add a node that has it.',
  };
}
