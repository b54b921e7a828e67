import { type Command, command } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import { optionalPositional } from '../arguments.ts';
import { type AlertChats, chatName, findChat, knownChat, outagesWarning, requireChat, whyNotTheirs } from './chats.ts';

export const alertsOff = (chats: AlertChats): Command =>
  command({
    name: 'alerts off',
    help: 'Stop sending alerts to this chat, or to another',
    role: 'operator',
    confirm: 'slip',
    args: {
      chat: optionalPositional({ ...knownChat(chats), help: 'A chat as /alerts list shows it. Default: this one' }),
    },
    run({ chat: key }, { place, role }) {
      const { subscriptions } = chats;
      if (!key) requireChat(place);
      const named = key ? findChat(subscriptions, key) : undefined;
      const denial = whyNotTheirs(subscriptions, named ?? place, { place, role });
      if (denial) throw new Refusal('denied', denial);
      const title = `No more alerts ${named ? `to ${chatName(chats, named)}` : 'here'}`;
      subscriptions.unsubscribe(named ?? place, role === 'admin');
      const warning = outagesWarning(subscriptions);
      return {
        data: { remaining: subscriptions.all().length },
        reply: { status: warning ? 'warning' : 'ok', title, text: warning, back: { command: 'alerts list' } },
      };
    },
  });
