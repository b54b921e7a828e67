import type { ChatMember, ChatMemberUpdated } from 'grammy/types';
import { formatAddress } from './address.ts';
import type { Incoming } from './incoming.ts';

/** Returns nothing if the bot can post as well as before, as when it is made an admin. */
export function interpretMembership({
  chat,
  old_chat_member,
  new_chat_member,
}: ChatMemberUpdated): Incoming | undefined {
  const [before, problem] = [old_chat_member, new_chat_member].map((bot) => problemOf(bot, chat.type === 'private'));
  if (before === problem) return undefined;
  const whole = formatAddress({ chatId: chat.id });
  const affects = (address: string): boolean => address === whole || address.startsWith(`${whole}/`);
  return { kind: 'access', change: { affects, problem } };
}

function problemOf(bot: ChatMember, isPrivate: boolean): string | undefined {
  const restricted = bot.status === 'restricted';
  if (bot.status === 'left' || bot.status === 'kicked' || (restricted && !bot.is_member))
    return isPrivate ? 'The bot was blocked' : 'The bot was removed from the group';
  return restricted && !bot.can_send_messages ? 'The bot may not send messages there' : undefined;
}
