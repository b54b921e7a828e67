import { chatKey, type Subscriptions } from '../../core/alerts/subscriptions.ts';
import { type Argument, type Command, command } from '../../core/chat/command.ts';
import { shortList } from '../../core/text/format.ts';
import { chatName } from '../alerts/chats.ts';
import { adminChangePreview } from './approval.ts';
import type { People } from './people.ts';

export const userRemove = (people: People, subscriptions: Subscriptions, user: Argument<string>): Command => {
  const { users, names } = people;
  const everyone = (): string[] => users.all().map(({ user }) => user);
  const removable = (): string[] => everyone().filter((user) => !users.whyFixed(user));
  return command({
    name: 'user remove',
    help: "Take a person's or a Discord role's access away",
    role: 'admin',
    confirm: 'always',
    available: () => removable().length > 0,
    args: { user: { ...user, question: 'Who loses access?', complete: everyone, offers: removable } },
    approval({ user }) {
      users.checkCanDemote(users.find(user).user);
      return adminChangePreview(people, user, undefined);
    },
    run({ user }) {
      const name = names.withId(user);
      users.revoke(user);
      names.forget(user);
      // A shared chat that they chose may well be the team's, so it is not dropped unasked.
      const theirs = subscriptions.all().filter(({ by }) => by === user);
      return {
        data: { user },
        reply: {
          status: theirs.length > 0 ? 'warning' : 'ok',
          title: `${name} no longer has access`,
          text:
            theirs.length > 0
              ? `Alerts still go to ${shortList(theirs.map(({ name }) => name))}, which they chose.`
              : undefined,
          buttons: theirs.map((chat) => ({
            label: `Stop alerts to ${chatName({ subscriptions, names }, chat)}`,
            command: 'alerts off',
            args: { chat: chatKey(chat) },
          })),
          back: { command: 'user list' },
        },
      };
    },
  });
};
