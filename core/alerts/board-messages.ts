import type { Reply } from '../reply.ts';
import { dateAndTime } from '../text/calendar.ts';

/** A bot that has crashed cannot edit its board, so the board says how to find out. */
export function dated(reply: Reply, now: number): Reply {
  const doubt = reply.buttons?.length
    ? ' If its buttons get no answer, Gatehouse is down and this is out of date.'
    : '';
  return { ...reply, footer: `Last changed ${dateAndTime(now)}.${doubt}` };
}

export const STOPPED: Reply = {
  status: 'warning',
  title: 'Gatehouse is stopped',
  text: 'Nothing is watching the hosts. This board goes on when Gatehouse starts again.',
};

export const MOVED_DOWN: Reply = {
  status: 'info',
  title: 'The board has moved',
  text: 'It is further down this chat.',
};

export const CLOSED: Reply = { status: 'info', title: 'This board is closed' };

export const LOST: Reply = {
  status: 'info',
  title: 'The board here is no longer kept current',
  text: 'Its message was deleted, or can no longer be edited.',
  buttons: [{ label: 'Post it again', command: 'board', args: { state: 'on' } }],
};

export function outOfDateMessage(chat: string, reason: string): Reply {
  return {
    status: 'warning',
    title: `The board in ${chat} is out of date`,
    text: `The chat refuses its edits (${reason}). Gatehouse keeps trying for a week.`,
  };
}
