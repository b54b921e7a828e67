import { type Command, command } from '../../core/chat/command.ts';
import type { Button } from '../../core/reply.ts';
import { type AlertChats, chatName, findChat, knownChat, whyNotTheirs } from './chats.ts';
import { describeChat } from './list.ts';
import { canPing } from './options.ts';

export const alertsShow = (chats: AlertChats): Command =>
  command({
    name: 'alerts show',
    help: 'Show which alerts a chat gets',
    role: 'viewer',
    readOnly: true,
    args: { chat: knownChat(chats) },
    run({ chat: key }, caller) {
      const chat = findChat(chats.subscriptions, key);
      const args = { chat: key };
      const ping: Button = chat.ping
        ? { label: 'Stop pinging', command: 'alerts set', args: { chat: key, ping: 'none' } }
        : { label: 'Ping a role', command: 'alerts set', args, ask: 'ping' };
      const changes: Button[] = [
        { label: 'Kinds', command: 'alerts set', args, ask: 'kind' },
        { label: 'Hosts', command: 'alerts set', args, ask: 'host' },
        ...(chat.ping || canPing(chats, chat) ? [ping] : []),
        { label: 'Stop alerts', command: 'alerts off', args, style: 'danger' },
      ];
      return {
        data: chat,
        reply: {
          status: chat.problem ? 'warning' : 'info',
          title: `Alerts to ${chatName(chats, chat)}`,
          text: describeChat(chats, chat),
          footer: key,
          buttons: [
            ...(whyNotTheirs(chats.subscriptions, chat, caller) ? [] : changes),
            { label: 'Send a test', command: 'alerts test' },
          ],
          back: { command: 'alerts list' },
        },
      };
    },
  });
