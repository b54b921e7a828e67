import type { Button } from '../reply.ts';
import type { Feature } from './features.ts';

/** Gets one Caddy a newer binary, or one with more plugins. */
export interface CaddyUpgrader {
  /** Looks at this machine only, and changes nothing. `plugins` are names from the catalogue. */
  plan(plugins: readonly string[]): Promise<UpgradePlan>;
  /** Ends a build or a download, and waits for a handover that has begun. */
  stop?(): Promise<void>;
}

export type UpgradePlan =
  | { kind: 'needless'; version: string }
  /** Someone else runs this Caddy, and has to take these steps. */
  | { kind: 'manual'; steps: readonly string[] }
  | Upgrade;

export interface Upgrade extends BinaryOrigin {
  kind: 'automatic';
  runningVersion: string;
  /** All that the new binary will have, each with its version: the wanted ones, and those that are there now. */
  plugins: readonly string[];
  /** Resolves to the new version once that serves. Rejects with `UpgradeFailed`, or a `Refusal` if it did not begin. */
  run(onStep: (step: string) => void): Promise<string>;
}

/** What an admin must know before a program is fetched and run. */
export interface BinaryOrigin {
  source: string;
  /** What it is checked against. Absent if nothing vouches for it. */
  checksum: string | undefined;
}

/** The old binary is still the one in use. */
export class UpgradeFailed extends Error {}

/** The catalogue's name for the plugin that brings a feature. Nothing if a newer Caddy brings it. */
function pluginOf(feature: Feature): string | undefined {
  return feature === 'trusted_proxies' || feature === 'native_h2c' ? undefined : feature.replace('dns ', '');
}

export function featureOf(plugin: string): Feature {
  return plugin === 'waf' || plugin === 'ratelimit' ? plugin : `dns ${plugin}`;
}

/** Without a `node`, it is for the local one. */
export function upgradeButton(feature: Feature, node?: string): Button {
  const plugin = pluginOf(feature);
  return {
    label: 'Upgrade Caddy…',
    command: 'edge upgrade',
    args: { ...(plugin ? { with: plugin } : {}), ...(node ? { node } : {}) },
    remedy: true,
  };
}
