import type { Command } from '../core/chat/command.ts';
import { type Feature, featuresOfAny } from '../core/nodes/features.ts';
import type { Nodes } from '../core/nodes/nodes.ts';

/** Keeps these commands out of the menus while `available` is false. They can still be typed, and then say why not. */
export function offeredIf(available: NonNullable<Command['available']>, commands: readonly Command[]): Command[] {
  return commands.map((command) => ({ ...command, available }));
}

export function offeredWith(nodes: Nodes, feature: Feature, commands: readonly Command[]): Command[] {
  const features = featuresOfAny(() => nodes.all());
  return offeredIf(async () => (await features.known())?.has(feature) ?? false, commands);
}
