import { type Command, command } from '../../core/chat/command.ts';
import type { BuildInfo } from '../../core/status.ts';

export const version = ({ version, commit, builtAt }: BuildInfo): Command =>
  command({
    name: 'version',
    help: 'Show which Gatehouse this is',
    role: 'viewer',
    readOnly: true,
    run: () => ({
      data: { version, commit, built_at: builtAt },
      reply: {
        status: 'info',
        title: `Gatehouse ${version}`,
        fields: [
          { name: 'Commit', value: commit },
          { name: 'Built', value: builtAt },
        ],
      },
    }),
  });
