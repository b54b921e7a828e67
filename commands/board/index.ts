import type { Boards } from '../../core/alerts/boards.ts';
import type { Command } from '../../core/chat/command.ts';
import { board } from './board.ts';

export function boardCommands({ boards }: { boards: Boards }): Command[] {
  return [board(boards)];
}
