import { drop, type Plan, put, type State } from '../state/state.ts';

export const PROTECTIONS = ['acl', 'waf', 'ratelimit', 'crowdsec'] as const;
export const SWITCHES = ['all', ...PROTECTIONS] as const;

export type Protection = (typeof PROTECTIONS)[number];
export type SwitchName = (typeof SWITCHES)[number];

/** The others do nothing until a host is given a setting. CrowdSec starts a process, so it waits to be asked. */
function isOnByDefault(name: SwitchName): boolean {
  return name !== 'crowdsec';
}

export function isSwitchedOn(state: State, name: SwitchName): boolean {
  return state.switch.get(name)?.on ?? isOnByDefault(name);
}

export function inForce(state: State, name: Protection): boolean {
  return isSwitchedOn(state, 'all') && isSwitchedOn(state, name);
}

/** With `until`, the position before goes back in then. Setting it again for longer keeps that earlier position. */
export function setSwitch(name: SwitchName, on: boolean, until?: number): Plan {
  return (state) => {
    const lasting = state.switch.get(name)?.until ? !isSwitchedOn(state, name) : isSwitchedOn(state, name);
    if (until !== undefined && on !== lasting) return put(state, 'switch', name, { on, until });
    return on === isOnByDefault(name) ? drop(state, 'switch', name) : put(state, 'switch', name, { on, until: null });
  };
}

export const switchEverythingOff: Plan = (state) =>
  SWITCHES.reduce((next, name) => setSwitch(name, false)(next), state);
