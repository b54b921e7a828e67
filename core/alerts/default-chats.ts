import type { People } from '../access/people.ts';
import type { Platform } from '../chat/platform.ts';
import type { Chat, Subscriptions } from './subscriptions.ts';

/** Keeps the alert chats in step with who has access: the first admin has one, and someone removed has none. */
export function followAdmins(people: People, subscriptions: Subscriptions, platforms: readonly Platform[]): void {
  const update = (changed?: string): void => {
    for (const platform of platforms) {
      const { channel } = platform;
      const here = (user: string): boolean => user.startsWith(`${channel}:`);
      const privateChat = (user: string): Chat => ({
        channel,
        chat: platform.directChat(user.slice(channel.length + 1)),
      });
      // The owner of the default may have left by way of the environment, while the bot was off.
      for (const user of [changed, subscriptions.defaultOwner(channel)]) {
        if (user && here(user) && !people.roleOf({ id: user })) subscriptions.revoke(user, privateChat(user));
      }
      const first = people.admins().find(here);
      subscriptions.assume(channel, first ? { user: first, chat: privateChat(first).chat } : undefined);
    }
  };
  people.onChange(update);
  update();
}
