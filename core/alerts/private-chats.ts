import type { Users } from '../access/users.ts';
import type { Platform } from '../chat/platform.ts';
import type { Chat, Subscriptions } from './subscriptions.ts';

/** Only a person on a configured platform has one. */
export function privateChatOf(user: string, platforms: readonly Platform[]): Chat | undefined {
  const platform = platforms.find(({ channel }) => user.startsWith(`${channel}:`));
  return platform && { channel: platform.channel, chat: platform.directChat(user.slice(platform.channel.length + 1)) };
}

/** Keeps the alert chats in step with who has access: the first admin has one, and someone removed has none. */
export function syncDefaultChats(users: Users, subscriptions: Subscriptions, platforms: readonly Platform[]): void {
  const update = (changed?: string): void => {
    const admins = new Map<string, Chat>();
    for (const user of users.admins()) {
      const chat = privateChatOf(user, platforms);
      if (chat) admins.set(user, chat);
    }
    for (const platform of platforms) {
      const { channel } = platform;
      // The owner of the default may have left by way of the environment, while the bot was off.
      for (const user of [changed, subscriptions.defaultOwner(channel)]) {
        const chat = user && privateChatOf(user, [platform]);
        if (chat && !users.roleOf({ id: user })) subscriptions.revoke(user, chat);
      }
      const first = [...admins].find(([, chat]) => chat.channel === channel);
      subscriptions.setInitialDefault(channel, first && { user: first[0], chat: first[1].chat });
    }
    subscriptions.setAdmins(admins);
  };
  users.onChange(update);
  update();
}
