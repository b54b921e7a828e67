import { type People, parseUserId } from '../../core/access/people.ts';
import { ROLES } from '../../core/access/roles.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { parsedBy } from '../../core/text/values.ts';
import { choice } from '../arguments.ts';
import { adminChange } from './approval.ts';

export const userAdd = (people: People, source: StateSource): Command =>
  command({
    name: 'user add',
    help: 'Give a person or a Discord role access, or change it',
    role: 'admin',
    args: {
      user: { schema: parsedBy(parseUserId), help: 'telegram:ID, discord:ID or discord-role:ID, as /whoami shows it' },
      role: choice(ROLES, 'viewer reads, operator changes routing, admin does everything'),
    },
    approval: ({ user, role }) => adminChange(source.state, people, user, role),
    run({ user, role }) {
      people.grant(user, role);
      return {
        data: { user, role },
        reply: { status: 'ok', title: `${user} is now ${role === 'viewer' ? 'a' : 'an'} ${role}` },
      };
    },
  });
