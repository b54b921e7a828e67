import type { Sender } from '../chat/request.ts';
import type { Reply } from '../reply.ts';
import type { Users } from './users.ts';

/** All that a person without a role is shown. */
export function strangerReply(users: Pick<Users, 'admins'>, { id }: Pick<Sender, 'id'>): Reply {
  const hasAdmin = users.admins().length > 0;
  return {
    status: 'info',
    title: 'This bot is private',
    text: `You have no access here. Your id is ${id}.`,
    buttons: hasAdmin ? [{ label: 'Request access', command: 'request', style: 'primary' }] : [],
  };
}
