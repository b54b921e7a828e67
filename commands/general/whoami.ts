import { strangerReply } from '../../core/access/strangers.ts';
import type { Users } from '../../core/access/users.ts';
import { type Command, command } from '../../core/chat/command.ts';

export const whoami = (users: Users): Command =>
  command({
    name: 'whoami',
    help: 'Show your id and role',
    role: 'anyone',
    readOnly: true,
    run: (_, { sender, role }) => ({
      data: { id: sender.id, role: role ?? null },
      reply: {
        ...(role ? { status: 'info', text: `Your role is ${role}.` } : strangerReply(users, sender)),
        title: `You are ${sender.id}`,
      },
    }),
  });
