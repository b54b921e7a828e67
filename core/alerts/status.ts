import type { Messenger } from '../chat/platform.ts';
import type { PartStatus } from '../status.ts';
import { count, sentences } from '../text/format.ts';
import type { Subscription } from './subscriptions.ts';

export function alertsStatus(
  subscriptions: readonly Subscription[],
  messengers: readonly Messenger[],
  waiting: number,
): PartStatus {
  const chats = subscriptions.filter(({ channel }) => messengers.some((messenger) => messenger.channel === channel));
  const failing = chats.find((chat) => chat.problem);
  const advice =
    messengers.length > 1 ? 'Send /alerts here in a chat.' : 'Set a Telegram or Discord token to get them in chat.';
  const detail = sentences(
    chats.length > 0 ? `To ${count(chats.length, 'chat')}.` : `To the console and the log only. ${advice}`,
    waiting > 0 && `${waiting} waiting to be delivered.`,
    failing && `${failing.name} refused the last one: ${failing.problem}`,
  );
  return { name: 'Alerts', state: failing ? 'down' : chats.length > 0 ? 'ok' : 'limited', detail: detail ?? '' };
}
