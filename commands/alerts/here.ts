import { isDeepStrictEqual } from 'node:util';
import { cannotPostIn } from '../../core/alerts/subscriptions.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import { type AlertChats, requireChat, whyNotTheirs } from './chats.ts';
import { applyOptions, chatOptions, savedResult } from './options.ts';

export const alertsHere = (chats: AlertChats): Command =>
  command({
    name: 'alerts here',
    help: 'Send alerts to this chat',
    role: 'operator',
    confirm: 'slip',
    args: chatOptions(chats),
    run(given, { place, sender, role }) {
      const { subscriptions } = chats;
      requireChat(place);
      const problem = cannotPostIn(place);
      if (problem) throw new Refusal('conflict', problem);
      const { kinds, hosts, ping } = subscriptions.find(place) ?? {};
      // The command states a whole filter, unless it is only about the ping.
      const onlyPing = given.ping !== undefined && !given.kind && !given.host;
      const options = applyOptions(chats, place, onlyPing ? { kinds, hosts } : { ping }, given);
      const denial = whyNotTheirs(subscriptions, place, { place, role });
      if (!denial) subscriptions.subscribe(place, { ...options, by: sender.id, byAdmin: role === 'admin' });
      else if (!isDeepStrictEqual(options, { kinds, hosts, ping })) throw new Refusal('denied', denial);
      return savedResult(chats, 'Alerts come here now', place, options);
    },
  });
