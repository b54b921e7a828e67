import type { Command } from '../../core/chat/command.ts';
import { start } from './start.ts';

export function homeCommands(): Command[] {
  return [start()];
}
