import { type Argument, type Command, command, type Result } from '../../core/chat/command.ts';
import { ROLES, type Role, withArticle } from '../../core/roles.ts';
import { capitalised } from '../../core/text/format.ts';
import { choice } from '../arguments.ts';
import { adminChangePreview } from './approval.ts';
import type { People } from './people.ts';

export const userAdd = (people: People, user: Argument<string>): Command => {
  const { users, accessRequests } = people;
  return command({
    name: 'user add',
    help: 'Give a person or a Discord role access, or change it',
    role: 'admin',
    confirm: 'slip',
    args: {
      user: {
        ...user,
        question: 'Who gets access?',
        hint: () => 'It is easier if they write to the bot and tap Request access.',
      },
      role: {
        ...choice(ROLES, 'A viewer reads, an operator changes routing, and an admin does everything'),
        question: 'Which role?',
        describe: capitalised,
        current: ({ user = '' }) => users.roleOf({ id: user }),
        offers: ({ user = '' }) =>
          users.whyFixed(user) ? ['admin'] : ROLES.filter((role) => role !== users.roleOf({ id: user })),
      },
    },
    approval({ user, role }) {
      if (role !== 'admin') users.checkCanDemote(user);
      return adminChangePreview(people, user, role);
    },
    run({ user, role }, { sender }) {
      accessRequests.grant(user, role, sender);
      return grantedResult(people, user, role);
    },
  });
};

export function grantedResult({ names }: People, user: string, role: Role): Result {
  return {
    data: { user, role },
    reply: { status: 'ok', title: `${names.withId(user)} is now ${withArticle(role)}`, back: { command: 'user list' } },
  };
}
