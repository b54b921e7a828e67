import { cannotPostIn, chatKey, type Subscription } from '../../core/alerts/subscriptions.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Button } from '../../core/reply.ts';
import { count, lines, sentences } from '../../core/text/format.ts';
import { type AlertChats, chatName, outagesWarning } from './chats.ts';
import { ALL, describeOptions } from './options.ts';

export const alertsList = (chats: AlertChats): Command =>
  command({
    name: 'alerts list',
    help: 'List the chats that get alerts',
    role: 'viewer',
    readOnly: true,
    run(_, { place }) {
      const { subscriptions } = chats;
      const all = subscriptions.all();
      const rows = all.map((chat) => ({
        icon: chat.problem ? '⚠️' : '🔔',
        text: chatName(chats, chat),
        detail: lines(describeChat(chats, chat), chatKey(chat) === chatKey(place) ? 'This chat' : chatKey(chat)),
        button: { label: chatName(chats, chat), command: 'alerts show', args: { chat: chatKey(chat) } },
      }));
      const here: Button = { label: 'Send alerts here', command: 'alerts here', args: { kind: ALL }, style: 'primary' };
      const couldGetThem = place.capabilities && !cannotPostIn(place) && !subscriptions.find(place);
      return {
        data: { chats: all },
        reply: {
          status: 'info',
          title:
            all.length > 0
              ? `Alerts go to ${count(all.length, 'chat')}, and the console`
              : 'Alerts go only to the console',
          text: outagesWarning(subscriptions),
          rows,
          buttons: [...(couldGetThem ? [here] : []), { label: 'Send a test', command: 'alerts test' }],
        },
      };
    },
  });

export function describeChat(chats: AlertChats, chat: Subscription): string | undefined {
  return sentences(
    describeOptions(chats, chat),
    !chat.chosen && 'The default, until an admin chooses.',
    chat.problem && `Last delivery failed: ${chat.problem}`,
  );
}
