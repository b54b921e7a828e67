import { HAS_PROTECTION } from '../../core/model/protection.ts';
import type { State } from '../../core/model/state.ts';
import {
  isSwitchedOn,
  PROTECTIONS,
  type ProtectionName,
  SWITCH_WORDS,
  type SwitchName,
} from '../../core/model/switch.ts';
import type { Reply } from '../../core/reply.ts';

type Note = Pick<Partial<Reply>, 'status' | 'text' | 'buttons'>;

/** For the reply to a setting that does nothing while its switch is off: says so, and offers to turn it on. */
export function switchNote(state: State, name: ProtectionName): Note {
  const off = (['all', name] as const).filter((one) => !isSwitchedOn(state, one));
  return offer(off, `It is not in force. Switched off: ${listSwitches(off)}.`);
}

/** After a reset the master switch alone brings nothing back, which its reply must not hide. */
export function masterNote(state: State, crowdSecCanRun: boolean): Note {
  const possible = PROTECTIONS.filter((name) => name !== 'crowdsec' || crowdSecCanRun);
  const hosts = [...state.host.values()];
  const off = possible.filter((name) => !isSwitchedOn(state, name));
  const missed =
    off.length === possible.length || off.some((name) => name !== 'crowdsec' && hosts.some(HAS_PROTECTION[name]));
  return offer(missed ? off : [], `Still off: ${listSwitches(off)}.`);
}

function listSwitches(names: readonly SwitchName[]): string {
  return names.map((name) => SWITCH_WORDS[name]).join(', ');
}

function offer(off: readonly SwitchName[], text: string): Note {
  if (off.length === 0) return {};
  return {
    status: 'warning',
    text,
    buttons: off.map((one) => ({
      label: `Turn ${SWITCH_WORDS[one]} on`,
      style: 'primary',
      command: 'security set',
      args: { switch: one, state: 'on' },
    })),
  };
}
