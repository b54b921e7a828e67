import type { Alerts } from '../../core/alerts/alerts.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { count } from '../../core/text/format.ts';

export const alertsTest = (alerts: Alerts): Command =>
  command({
    name: 'alerts test',
    help: 'Send a test alert to every alert chat',
    role: 'operator',
    confirm: 'never',
    run(_, { origin }) {
      const posted = alerts.post({
        reply: { status: 'info', title: 'Test alert', text: `Alerts reach this chat. Sent by ${origin.by}.` },
      });
      const chats = posted.filter(({ channel }) => channel !== 'console');
      return {
        data: { chats },
        reply: {
          ...(chats.length > 0
            ? { status: 'ok', title: `A test is on its way to ${count(chats.length, 'chat')}, and the console` }
            : { status: 'warning', title: 'Only the console gets the test', text: 'No chat gets alerts yet.' }),
          back: { command: 'alerts list' },
        },
      };
    },
  });
