import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { CrowdSec } from '../../core/crowdsec/crowdsec.ts';
import { CHECK_BUTTON } from '../../core/crowdsec/messages.ts';
import { isSwitchedOn, type SwitchName, setSwitch, switchLabel } from '../../core/model/switch.ts';
import { upgradeOfFirstLacking } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Button } from '../../core/reply.ts';
import { isoTime, lines, onOff } from '../../core/text/format.ts';
import { refusalOf } from '../change.ts';
import { inspectProtections, knownSwitch, switchRow } from './switches.ts';

const PURPOSES: Record<SwitchName, string> = {
  all: 'While it is off, no protection but logins is in force.',
  acl: 'They let only some addresses reach a host, or keep some out. Each host has its own.',
  waf: 'The web application firewall looks for attacks in the requests to the hosts that you choose.',
  ratelimit: 'They limit how many requests one visitor may send to a host. Each host has its own.',
  crowdsec: 'It bans the addresses that attack any of your hosts.',
};

export const securityShow = (changes: Changes, nodes: Nodes, crowdsec: CrowdSec, clock: Clock): Command =>
  command({
    name: 'security show',
    help: 'Show one switch, and the ways to turn it',
    role: 'viewer',
    readOnly: true,
    args: { switch: knownSwitch },
    async run({ switch: name }) {
      const protections = await inspectProtections(changes, nodes, crowdsec, clock);
      const { state } = changes;
      const [on, until] = [isSwitchedOn(state, name), state.switch.get(name)?.until ?? undefined];
      const refusal = await refusalOf(changes, setSwitch(name, !on));
      const row = switchRow(state, name, protections);
      const upgrade = name === 'waf' || name === 'ratelimit' ? upgradeOfFirstLacking(nodes.all(), name) : [];
      return {
        data: { name, on, until: isoTime(until), ...protections.find((one) => one.name === name) },
        reply: {
          status: 'info',
          title: switchLabel(name),
          text: lines(PURPOSES[name], refusal && `It cannot be turned ${onOff(!on)} here. ${refusal.message}`),
          rows: [row],
          buttons: [
            ...(refusal ? [] : turnButtons(name, on, until !== undefined)),
            ...(name === 'crowdsec' ? crowdSecButtons(crowdsec) : []),
            ...upgrade,
          ],
        },
      };
    },
  });

function turnButtons(name: SwitchName, on: boolean, timed: boolean): Button[] {
  const args = { switch: name, state: onOff(!on) };
  const turn: Button = {
    label: `Turn ${onOff(!on)}`,
    command: 'security set',
    args,
    style: on ? undefined : 'primary',
  };
  if (timed)
    return [turn, { label: `Keep it ${onOff(on)}`, command: 'security set', args: { switch: name, state: onOff(on) } }];
  return [turn, { label: `${on ? 'Off' : 'On'} for a while`, command: 'security set', args, ask: 'for' }];
}

function crowdSecButtons({ phase }: CrowdSec): Button[] {
  return phase === 'up' ? [{ label: 'Bans', command: 'ban list' }, CHECK_BUTTON] : [CHECK_BUTTON];
}
