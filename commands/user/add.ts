import { type People, parseUserId } from '../../core/access/people.ts';
import { ROLES } from '../../core/access/roles.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { parsedBy } from '../../core/text/values.ts';
import { choice } from '../arguments.ts';

export const userAdd = (people: People): Command =>
  command({
    name: 'user add',
    help: 'Give a person or a Discord role access, or change it',
    role: 'admin',
    args: {
      user: { schema: parsedBy(parseUserId), help: 'telegram:ID, discord:ID or discord-role:ID, as /whoami shows it' },
      role: choice(ROLES, 'viewer reads, operator changes routing, admin does everything'),
    },
    run({ user, role }) {
      people.grant(user, role);
      return {
        data: { user, role },
        reply: { status: 'ok', title: `${user} is now ${role === 'viewer' ? 'a' : 'an'} ${role}` },
      };
    },
  });
