import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import { describeSetting, SETTING_NAMES, SETTINGS, setting } from '../../core/model/setting.ts';
import type { Features } from '../../core/nodes/features.ts';
import type { Button } from '../../core/reply.ts';
import { changeableSettings } from './questions.ts';

const ELSEWHERE: readonly Button[] = [
  { label: 'People', command: 'user list' },
  { label: 'Alert chats', command: 'alerts list' },
  { label: 'History', command: 'history' },
  { label: 'Import and export', command: 'help', args: { command: 'config' }, role: 'operator' },
  { label: 'Caddy', command: 'edge status' },
  { label: 'Audit log', command: 'audit' },
  { label: 'Version', command: 'version' },
];

export const settingsList = (source: StateSource, features: Features): Command =>
  command({
    name: 'settings list',
    help: 'List the settings',
    role: 'viewer',
    readOnly: true,
    async run(_, { place }) {
      const { state } = source;
      const changeable = await changeableSettings(state, features);
      const rows = SETTING_NAMES.map((key) => {
        const { label, help } = SETTINGS[key];
        if (!isInteractive(place)) return { text: `${key} = ${setting(state, key)}`, detail: help };
        const text = `${label}: ${describeSetting(state, key)}`;
        return changeable.includes(key)
          ? { text, detail: help, button: { label, command: 'settings set', args: { key } } }
          : { text, detail: 'This Caddy is not known to support it.' };
      });
      return {
        data: { settings: Object.fromEntries(SETTING_NAMES.map((name) => [name, setting(state, name)])) },
        reply: { status: 'info', title: 'Settings', rows, buttons: ELSEWHERE },
      };
    },
  });
