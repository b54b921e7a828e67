import { type CommandSpec, type MenuEntry, nounOf } from '../core/chat/command.ts';

/** The commands that people use, in order of use. The home screen and /help lead to the others. */
const MENU: readonly MenuEntry[] = [
  { noun: 'start', description: 'Home: how things are and where to go' },
  { noun: 'status', description: 'Is everything working?' },
  { noun: 'host', description: 'Open, add or change a host' },
  { noun: 'health', description: 'What is up and what is down' },
  { noun: 'uptime', description: 'Uptime as a chart' },
  { noun: 'traffic', description: 'Requests and errors' },
  { noun: 'backup', description: 'Take or look at backups' },
  { noun: 'board', description: 'Post a live status board' },
  { noun: 'history', description: 'Recent changes' },
  { noun: 'undo', description: 'Undo the last change' },
  { noun: 'cancel', description: 'Leave a question unanswered' },
  { noun: 'help', description: 'Everything else, by task' },
];

export function menuOf(commands: readonly CommandSpec[]): MenuEntry[] {
  return MENU.filter(({ noun }) => commands.some((command) => nounOf(command) === noun));
}
