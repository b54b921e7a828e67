import type { Alerts } from '../alerts/alerts.ts';
import type { Changes } from '../changes/changes.ts';
import type { Journal } from '../changes/journal.ts';
import { withWaitingNodes } from '../changes/reach-wording.ts';
import { expire } from '../changes/undo.ts';
import type { Clock } from '../clock.ts';
import type { Plan, State } from '../model/state.ts';
import { isSwitchedOn, SWITCHES, type SwitchName, setSwitch } from '../model/switch.ts';
import { onOff } from '../text/format.ts';
import { switchExpiredMessage } from './messages.ts';

/** Puts back each switch whose time is up. The time is in the state, so a restart changes nothing. */
export async function expireSwitches(changes: Changes, alerts: Alerts, clock: Clock, journal: Journal): Promise<void> {
  const isOver = (state: State, name: SwitchName): boolean =>
    (state.switch.get(name)?.until ?? Number.POSITIVE_INFINITY) <= clock.now();
  for (const name of SWITCHES.filter((one) => isOver(changes.state, one))) {
    const on = !isSwitchedOn(changes.state, name);
    // Someone may press Keep while this is queued.
    const plan: Plan = (state) => (isOver(state, name) ? setSwitch(name, on)(state) : state);
    const ended = await expire(changes, journal, plan, {
      command: `/security set ${name} ${onOff(on)}`,
      role: 'admin',
    });
    if (ended.change) alerts.post({ kind: 'security', reply: withWaitingNodes(switchExpiredMessage(name, on), ended) });
  }
}
