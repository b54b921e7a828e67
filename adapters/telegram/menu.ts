import type { BotCommand } from 'grammy/types';
import type { CommandSpec } from '../../core/chat/command.ts';
import { clip } from './text.ts';

const VALID_NAME = /^[a-z0-9_]{1,32}$/;
const MOST_ENTRIES = 100;

/** One entry for each noun, since a Telegram command is a single word. */
export function menu(commands: readonly CommandSpec[]): BotCommand[] {
  const descriptions = new Map<string, string[]>();
  for (const { name, help } of commands) {
    const [noun = name, verb] = name.split(' ');
    descriptions.set(noun, [...(descriptions.get(noun) ?? []), verb ?? help]);
  }
  return [...descriptions]
    .filter(([noun]) => VALID_NAME.test(noun))
    .slice(0, MOST_ENTRIES)
    .map(([command, parts]) => ({ command, description: clip(parts.join(' · '), 256) }));
}
