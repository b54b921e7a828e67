import { isOn } from '../settings/settings.ts';
import type { Edit } from '../state/edits.ts';
import type { State } from '../state/state.ts';

export const SECOND_PERSON = 'restore.second_person';

export function twoAdminsNeeded(state: State): boolean {
  return isOn(state, SECOND_PERSON);
}

/** The rule would be worth nothing if one admin could switch it off. */
export function liftsTheRule(state: State, edits: readonly Edit[]): boolean {
  return twoAdminsNeeded(state) && edits.some(({ kind, key }) => kind === 'setting' && key === SECOND_PERSON);
}
