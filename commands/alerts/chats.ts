import type { Names } from '../../core/access/names.ts';
import { type Chat, chatKey, type Subscription, type Subscriptions, wants } from '../../core/alerts/subscriptions.ts';
import type { StateSource } from '../../core/changes/changes.ts';
import type { Argument, Caller } from '../../core/chat/command.ts';
import type { Platform } from '../../core/chat/platform.ts';
import type { Place } from '../../core/chat/request.ts';
import { Refusal } from '../../core/errors.ts';
import { notFound } from '../../core/text/nearest.ts';
import { shortText } from '../../core/text/values.ts';

/** What the commands about alert chats work with. */
export interface AlertChats {
  subscriptions: Subscriptions;
  names: Names;
  changes: StateSource;
  platforms: readonly Platform[];
  userIdPatterns: readonly RegExp[];
}

type NamedChats = Pick<AlertChats, 'subscriptions' | 'names'>;

export function requireChat({ capabilities }: Place): void {
  if (capabilities) return;
  throw new Refusal(
    'conflict',
    'The console and the log always show every alert. Send this from the Discord or Telegram chat that you mean.',
  );
}

export function knownChat(chats: NamedChats): Argument<string> {
  const { subscriptions } = chats;
  return {
    schema: shortText(80),
    help: 'A chat that gets alerts, such as telegram:1001',
    question: 'Which chat?',
    complete: () => subscriptions.all().map(chatKey),
    describe(key) {
      const chat = subscriptionOf(subscriptions, key);
      return chat ? chatName(chats, chat) : key;
    },
  };
}

export function subscriptionOf(subscriptions: Subscriptions, key: string): Subscription | undefined {
  return subscriptions.all().find((chat) => chatKey(chat) === key);
}

export function findChat(subscriptions: Subscriptions, key: string): Subscription {
  return subscriptionOf(subscriptions, key) ?? notFound('alert chat', key, subscriptions.all().map(chatKey));
}

/** With its address, if another chat has the same name. An admin's private chat is stored under their id. */
export function chatName({ subscriptions, names }: NamedChats, chat: Subscription): string {
  const isTaken = subscriptions.all().some((other) => other.name === chat.name && chatKey(other) !== chatKey(chat));
  const name = chat.name.replace(/(?<=^private chat of )\S+$/, (user) => names.of(user));
  return isTaken ? `${name} (${chatKey(chat)})` : name;
}

/** Why the caller may not change or stop a chat's alerts, if they may not. */
export function whyNotTheirs(
  subscriptions: Subscriptions,
  chat: Chat,
  { place, role }: Pick<Caller, 'place' | 'role'>,
): string | undefined {
  if (role === 'admin') return undefined;
  if (chatKey(chat) !== chatKey(place)) return "Changing another chat's alerts needs the admin role.";
  const current = subscriptions.find(chat);
  return current && subscriptions.belongsToAdmin(current)
    ? "This chat gets an admin's alerts, so changing them needs the admin role."
    : undefined;
}

/** Said when no chat gets the outages of every host. */
export function outagesWarning(subscriptions: Subscriptions): string | undefined {
  if (subscriptions.all().some((chat) => chat.hosts.length === 0 && wants(chat, 'health', undefined))) return undefined;
  return "Outages that no chat gets go to the admins' private chats.";
}
