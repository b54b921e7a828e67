import { z } from 'zod';
import { memoize } from '../collections.ts';
import { capitalised, localTime, onOff } from '../text/format.ts';
import { describeNewValue } from './describe.ts';
import { type KindDefinition, yamlSection } from './kind-definition.ts';
import { drop, type Plan, put, type State } from './state.ts';

const switchSchema = z.strictObject({
  on: z.boolean(),
  /** When it goes back to the other position by itself. */
  until: z.number().nullable().default(null),
});

export const PROTECTIONS = ['acl', 'waf', 'ratelimit', 'crowdsec'] as const;
export const SWITCHES = ['all', ...PROTECTIONS] as const;

export type ProtectionName = (typeof PROTECTIONS)[number];
export type SwitchName = (typeof SWITCHES)[number];

/** What each is called in a sentence. */
export const SWITCH_WORDS: Record<SwitchName, string> = {
  all: 'the master switch',
  acl: 'access lists',
  waf: 'the WAF',
  ratelimit: 'rate limits',
  crowdsec: 'CrowdSec',
};

export function switchLabel(name: SwitchName): string {
  return capitalised(SWITCH_WORDS[name].replace(/^the /, ''));
}

export type Switch = Readonly<z.output<typeof switchSchema>>;

export const switchKind: KindDefinition<'switch'> = {
  schema: switchSchema,
  problems: () => [],
  describe({ key, before, after }) {
    const position = ({ on, until }: Switch = { on: isOnByDefault(key), until: null }): string =>
      `${onOff(on)}${until ? ` until ${localTime(until)}` : ''}`;
    return describeNewValue(SWITCH_WORDS[key as SwitchName], position(before), position(after));
  },
  reachesCaddy: () => true,
  belongsToHost: false,
  secrets: null,
  yaml: yamlSection({
    name: 'security',
    schema: z.strictObject(Object.fromEntries(SWITCHES.map((name) => [name, z.boolean().optional()]))),
    export: (state) => Object.fromEntries(SWITCHES.map((name) => [name, isSwitchedOn(state, name)])),
    apply: (positions) => (state) =>
      SWITCHES.reduce((next, name) => {
        const on = positions[name];
        // A switch that is already in that position keeps its timer.
        return on === undefined || on === isSwitchedOn(next, name) ? next : setSwitch(name, on)(next);
      }, state),
  }),
};

/** The others do nothing until a host is given a setting. CrowdSec starts a process, so it waits to be asked. */
function isOnByDefault(name: string): boolean {
  return name !== 'crowdsec';
}

export function isSwitchedOn(state: State, name: SwitchName): boolean {
  return state.switch.get(name)?.on ?? isOnByDefault(name);
}

export function inForce(state: State, name: ProtectionName): boolean {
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

/** For a config that nobody may be there to change when the time is up. The same state if no switch is off for a set time. */
export const withTimedSwitchesOn: Plan = memoize((state: State) =>
  SWITCHES.filter((name) => state.switch.get(name)?.until && !isSwitchedOn(state, name)).reduce(
    (next, name) => setSwitch(name, true)(next),
    state,
  ),
);

export const switchEverythingOff: Plan = (state) =>
  SWITCHES.reduce((next, name) => setSwitch(name, false)(next), state);
