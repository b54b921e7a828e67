import type { AccessRequests } from '../../core/access/requests.ts';
import { type Command, command } from '../../core/chat/command.ts';

export const request = (requests: AccessRequests): Command =>
  command({
    name: 'request',
    help: 'Ask the admins for access',
    role: 'anyone',
    confirm: 'never',
    // Menus are for those who have access already.
    available: () => false,
    delegate: (_, { role }) => role && { command: 'start' },
    run(_, { sender, place }) {
      requests.ask(sender, place);
      return {
        data: { id: sender.id },
        reply: { status: 'ok', title: 'You have asked for access', text: 'You will be told if an admin grants it.' },
      };
    },
  });
