import { type Command, command, type Given } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import { type AlertChats, chatName, findChat, knownChat, subscriptionOf, whyNotTheirs } from './chats.ts';
import { ALL, applyOptions, canPing, chatOptions, savedResult } from './options.ts';

export const alertsSet = (chats: AlertChats): Command => {
  const { subscriptions } = chats;
  const { kind, host, ping } = chatOptions(chats);
  const named = ({ chat = '' }: Given) => subscriptionOf(subscriptions, chat);
  return command({
    name: 'alerts set',
    help: 'Change which alerts a chat gets, or whom they ping',
    role: 'operator',
    confirm: 'slip',
    // Which chats it would take depends on who asks and where, so it is offered from each chat's own screen.
    available: () => false,
    args: {
      chat: knownChat(chats),
      kind: { ...kind, current: (given) => named(given)?.kinds.join(', ') || ALL },
      host: { ...host, current: (given) => named(given)?.hosts.join(', ') || ALL },
      ping: {
        ...ping,
        current: (given) => named(given)?.ping ?? '',
        applies(given) {
          const chat = named(given);
          return chat !== undefined && canPing(chats, chat);
        },
      },
    },
    optionsTitle: ({ chat = '' }) => `Alerts to ${chatName(chats, findChat(subscriptions, chat))}`,
    run({ chat: key, ...given }, caller) {
      const chat = findChat(subscriptions, key);
      const denial = whyNotTheirs(subscriptions, chat, caller);
      if (denial) throw new Refusal('denied', denial);
      const options = applyOptions(chats, chat, chat, given);
      // The default would move on and lose its options, so giving it some makes it the admin's choice.
      if (chat.chosen) subscriptions.update({ ...chat, ...options });
      else subscriptions.subscribe(chat, { ...options, by: caller.sender.id, byAdmin: true });
      return savedResult(chats, `Changed the alerts to ${chatName(chats, chat)}`, chat, options);
    },
  });
};
