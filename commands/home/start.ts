import { type Command, command } from '../../core/chat/command.ts';

export const start = (): Command =>
  command({
    name: 'start',
    help: 'Open the home screen',
    role: 'viewer',
    readOnly: true,
    run: () => ({
      data: {},
      reply: {
        status: 'info',
        title: 'Gatehouse',
        buttons: [
          { label: 'Hosts', command: 'host list' },
          { label: 'Add a host', command: 'host add' },
          { label: 'Backups', command: 'backup list' },
          { label: 'Security', command: 'security status' },
          { label: 'Settings', command: 'settings list' },
        ],
      },
    }),
  });
