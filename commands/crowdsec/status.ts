import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { CrowdSec } from '../../core/crowdsec/crowdsec.ts';
import type { Presets } from '../../core/crowdsec/presets.ts';
import type { Button } from '../../core/reply.ts';
import { type Check, PART_ICONS } from '../../core/status.ts';
import { isoTime, localTime } from '../../core/text/format.ts';
import { withSwitchNote } from './switch.ts';

const HEADINGS = {
  off: { status: 'info', title: 'CrowdSec is off' },
  starting: { status: 'info', title: 'CrowdSec is starting' },
  up: { status: 'ok', title: 'CrowdSec is running' },
  down: { status: 'error', title: 'CrowdSec is down' },
  faulty: { status: 'warning', title: 'CrowdSec needs attention' },
} as const;

const WHILE_UP: readonly Button[] = [
  { label: 'Bans', command: 'ban list' },
  { label: 'Alerts', command: 'crowdsec alerts' },
];
const PRESETS: Button = { label: 'Presets', command: 'crowdsec presets' };

export const crowdSecStatus = (
  source: StateSource,
  crowdsec: CrowdSec,
  presets: Presets,
  check: () => Promise<Check[]>,
): Command =>
  command({
    name: 'crowdsec status',
    help: 'Check each part of CrowdSec, from its binary to the bans in Caddy',
    role: 'viewer',
    readOnly: true,
    async run() {
      const checks = await check();
      const { phase, managed, lastError } = crowdsec;
      const faulty = phase === 'up' && checks.some(({ state }) => state !== 'ok');
      const mode = managed ? 'managed' : 'external';
      return {
        data: {
          state: phase,
          mode,
          checks,
          last_error: lastError?.message ?? null,
          last_error_at: isoTime(lastError?.at),
        },
        reply: withSwitchNote(source, {
          ...HEADINGS[faulty ? 'faulty' : phase],
          fields: lastError && [{ name: `Last error, ${localTime(lastError.at)}`, value: lastError.message }],
          rows: checks.map(({ name, state, detail }) => ({ icon: PART_ICONS[state], text: name, detail })),
          footer: managed ? 'Managed by Gatehouse.' : 'External.',
          buttons: [...(phase === 'up' ? WHILE_UP : []), ...(presets.installable ? [PRESETS] : [])],
        }),
      };
    },
  });
