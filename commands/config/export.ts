import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { exportConfig } from '../../core/config-file/export.ts';
import { count } from '../../core/text/format.ts';

export const configExport = (source: StateSource): Command =>
  command({
    name: 'config export',
    help: 'Get the routing and security config as YAML, without secrets',
    role: 'operator',
    readOnly: true,
    async run() {
      const { state } = source;
      const yaml = await exportConfig(state);
      return {
        data: { yaml },
        reply: {
          status: 'ok',
          title: `Exported ${count(state.host.size, 'host')} and ${count(state.group.size, 'group')}`,
          text: 'You can edit it, and then apply it.',
          buttons: [{ label: 'Apply a YAML file', command: 'config apply' }],
          files: [{ name: 'gatehouse.yaml', bytes: Buffer.from(yaml) }],
        },
      };
    },
  });
