import { definedFields, mapStrings } from '../collections.ts';
import { MASK } from '../secrets.ts';
import { isSealed, type Vault } from '../vault.ts';
import type { Edit } from './edits.ts';
import { KINDS } from './kinds.ts';
import { publicHost } from './placement.ts';
import { KIND_NAMES, type Kind, type State } from './state.ts';

export interface EntityRef {
  kind: Kind;
  key: string;
}

/** The entities that hold a secret which this key cannot open. With no key, that is all that hold one. */
export function unreadableSecrets(state: State, vault: Vault | undefined): EntityRef[] {
  const ofKind = <K extends Kind>(kind: K): EntityRef[] => {
    const { secrets } = KINDS[kind];
    if (!secrets) return [];
    return [...state[kind]]
      .filter(([, entity]) => secrets.sealed(entity).some((sealed) => vault?.open(sealed) === undefined))
      .map(([key]) => ({ kind, key }));
  };
  return KIND_NAMES.flatMap(ofKind);
}

/** An archive's state without the secrets that this key cannot open, and what those are, in words. */
export function withoutUnreadableSecrets(state: State, vault: Vault | undefined): { state: State; lost: string[] } {
  const unreadable = unreadableSecrets(state, vault);
  return {
    state: unreadable.reduce((rest, { kind, key }) => KINDS[kind].secrets?.remove(key)(rest) ?? rest, state),
    lost: unreadable.flatMap(({ kind, key }) => KINDS[kind].secrets?.describeLoss(key, state) ?? []),
  };
}

/** Edits as scripts get them, without even the encrypted form of a secret. */
export function publicEdits(edits: readonly Edit[]): unknown {
  return edits.map((edit) => {
    if (edit.kind === 'host')
      return definedFields({
        ...edit,
        before: edit.before && publicHost(edit.before),
        after: edit.after && publicHost(edit.after),
      });
    const shown = definedFields(edit);
    return KINDS[edit.kind].secrets ? mapStrings(shown, (text) => (isSealed(text) ? MASK : text)) : shown;
  });
}
