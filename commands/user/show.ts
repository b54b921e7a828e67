import { isPlatformRole } from '../../core/access/users.ts';
import { type Argument, type Command, command } from '../../core/chat/command.ts';
import type { Button } from '../../core/reply.ts';
import { ABILITIES, withArticle } from '../../core/roles.ts';
import { capitalised, sentences } from '../../core/text/format.ts';
import type { People } from './people.ts';

export const userShow = ({ users, names }: People, user: Argument<string>): Command =>
  command({
    name: 'user show',
    help: "Show a person's or a Discord role's access",
    role: 'admin',
    readOnly: true,
    args: { user: { ...user, complete: () => users.all().map(({ user }) => user) } },
    run({ user }) {
      const grant = users.find(user);
      const fixed = users.whyFixed(user);
      const changes: Button[] = [
        { label: 'Change role', command: 'user add', args: { user } },
        { label: 'Remove', command: 'user remove', args: { user }, style: 'danger' },
      ];
      const activity: Button = { label: 'Activity', command: 'audit', args: { user } };
      return {
        data: grant,
        reply: {
          status: 'info',
          title: names.withId(user),
          text: sentences(`${capitalised(withArticle(grant.role))}, who can ${ABILITIES[grant.role]}.`, fixed),
          buttons: [...(fixed ? [] : changes), ...(isPlatformRole(user) ? [] : [activity])],
          back: { command: 'user list' },
        },
      };
    },
  });
