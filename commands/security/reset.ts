import type { Alerts } from '../../core/alerts/alerts.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { switchEverythingOff } from '../../core/model/switch.ts';
import { changed, previewOf } from '../change.ts';

const WHAT_STAYS =
  'Access lists, rate limits, the WAF and bans are off, and their settings are kept. Logins stay in place.';

export const securityReset = (changes: Changes, alerts: Alerts): Command =>
  command({
    name: 'security reset',
    help: 'Turn every protection off, if one has locked people out',
    role: 'admin',
    approval: async () =>
      previewOf(
        await changes.preview(switchEverythingOff),
        'Turn all security off?',
        'Settings are kept, and logins stay in place.',
      ),
    async run(_, { origin }) {
      // Every alert chat gets this, whatever its filter.
      const announce = (): void =>
        void alerts.post({
          reply: {
            status: 'error',
            title: `Security was reset by ${origin.by}`,
            text: WHAT_STAYS,
            buttons: [{ label: 'Security', command: 'security status' }],
          },
        });
      return changed(
        await changes.apply(switchEverythingOff, { ...origin, urgent: true }, announce),
        'Security is off',
        {
          text: WHAT_STAYS,
          rows: [],
          back: { command: 'security status' },
        },
      );
    },
  });
