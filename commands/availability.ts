import type { Command } from '../core/chat/command.ts';
import type { Feature, FeatureSet } from '../core/nodes/features.ts';
import type { Nodes } from '../core/nodes/nodes.ts';

/** Keeps these commands out of the menus while `available` is false. They can still be typed, and then say why not. */
export function offeredIf(available: NonNullable<Command['available']>, commands: readonly Command[]): Command[] {
  return commands.map((command) => ({ ...command, available }));
}

/** Offered while any node has the feature. A host on another is refused, with that node's name. */
export function offeredWith(nodes: Nodes, feature: Feature, commands: readonly Command[]): Command[] {
  const known = (): Promise<(FeatureSet | undefined)[]> =>
    Promise.all(nodes.all().map(({ features }) => features.known()));
  return offeredIf(async () => (await known()).some((features) => features?.has(feature)), commands);
}
