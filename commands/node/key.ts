import { type Command, command } from '../../core/chat/command.ts';
import type { RemoteNodes } from '../../core/nodes/remote.ts';

export const nodeKey = (remote: RemoteNodes): Command =>
  command({
    name: 'node key',
    help: "Show the bot's public SSH key, which a node must let in",
    role: 'admin',
    readOnly: true,
    async run() {
      const key = await remote.publicKey();
      return {
        data: { public_key: key },
        reply: {
          status: 'info',
          title: "The bot's public key",
          text: key,
          footer: "Add this line to the SSH user's authorized_keys on each node.",
          buttons: [{ label: 'Add a node', command: 'node add', style: 'primary' }],
        },
      };
    },
  });
