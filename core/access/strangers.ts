import type { Sender } from '../chat/request.ts';
import type { Reply } from '../reply.ts';
import { howToAskForAccess, type Users } from './users.ts';

/** All that a person without a role is shown. */
export function strangerReply(users: Pick<Users, 'admins'>, sender: Pick<Sender, 'id'>): Reply {
  const text = users.admins().length > 0 ? howToAskForAccess(sender) : 'This bot has no admin yet.';
  return { status: 'info', title: 'You have no access here', text };
}
