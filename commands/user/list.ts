import type { People } from '../../core/access/people.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { count, details } from '../../core/text/format.ts';

export const userList = (people: People): Command =>
  command({
    name: 'user list',
    help: 'List who has access',
    role: 'admin',
    readOnly: true,
    run() {
      const users = people.all();
      const rows = users.map(({ user, role, configured }) => ({
        text: user,
        detail: details(role, configured && 'from GATEHOUSE_ADMINS'),
      }));
      return { data: { users }, reply: { status: 'info', title: count(users.length, 'user'), rows } };
    },
  });
