import { type People, parseUserId } from '../../core/access/people.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { parsedBy } from '../../core/text/values.ts';

export const userRemove = (people: People): Command =>
  command({
    name: 'user remove',
    help: "Take a person's or a Discord role's access away",
    role: 'admin',
    args: {
      user: { schema: parsedBy(parseUserId), help: 'The user', complete: () => people.all().map(({ user }) => user) },
    },
    run({ user }) {
      people.revoke(user);
      return { data: { user }, reply: { status: 'ok', title: `${user} no longer has access` } };
    },
  });
