import type { Reply } from '../../core/chat/reply.ts';
import { isSwitchedOn, type Protection } from '../../core/security/switches.ts';
import type { State } from '../../core/state/state.ts';

/** For the reply to a setting that does nothing while its switch is off: says so, and offers to turn it on. */
export function switchNote(state: State, name: Protection): Pick<Partial<Reply>, 'status' | 'text' | 'buttons'> {
  const off = (['all', name] as const).filter((one) => !isSwitchedOn(state, one));
  if (off.length === 0) return {};
  return {
    status: 'warning',
    text: `It is not in force: the ${off.map((one) => (one === 'all' ? 'master' : one)).join(' and ')} switch is off.`,
    buttons: off.map((one) => ({
      label: `Turn ${one} on`,
      style: 'primary',
      command: 'security set',
      args: { switch: one, state: 'on' },
    })),
  };
}
