import type { Command } from '../../core/chat/command.ts';
import { help } from './help.ts';

export function helpCommands({ allCommands }: { allCommands: () => readonly Command[] }): Command[] {
  return [help(allCommands)];
}
