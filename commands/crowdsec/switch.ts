import type { StateSource } from '../../core/changes/changes.ts';
import type { Bans } from '../../core/crowdsec/bans.ts';
import { Refusal } from '../../core/errors.ts';
import { inForce } from '../../core/model/switch.ts';
import type { Button, Reply } from '../../core/reply.ts';
import { sentences } from '../../core/text/format.ts';
import { switchNote } from '../security/switch-note.ts';

/** The switch's screen knows whether CrowdSec can run here, which a button that turned it on would not. */
const SWITCH: Button = { label: 'CrowdSec switch', command: 'security show', args: { switch: 'crowdsec' } };

export function withSwitchNote({ state }: StateSource, reply: Reply): Reply {
  if (inForce(state, 'crowdsec')) return reply;
  const { status = reply.status, text } = switchNote(state, 'crowdsec');
  return { ...reply, status, text: sentences(reply.text, text), buttons: [SWITCH, ...(reply.buttons ?? [])] };
}

/** An external CrowdSec can be asked with the switch off. A managed one is not running then. */
export function refuseIfStopped(bans: Bans): void {
  if (bans.stopped) throw new Refusal('conflict', 'CrowdSec is switched off, so it is not running.', [SWITCH]);
}
