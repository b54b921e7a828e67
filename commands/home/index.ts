import type { Command } from '../../core/chat/command.ts';
import { claim } from './claim.ts';
import { type HomeDependencies, start } from './start.ts';

export function homeCommands(dependencies: HomeDependencies): Command[] {
  const { claims, changes, discovery } = dependencies;
  return [start(dependencies), claim(claims, changes, discovery)];
}
