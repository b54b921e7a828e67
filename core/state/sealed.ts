import { Refusal } from '../errors.ts';
import { some } from '../text/format.ts';
import { isSealed, type Vault } from '../vault.ts';
import type { Guard } from './changes.ts';
import { KINDS, type Kind, type State } from './state.ts';

function sealedIn(value: unknown): string[] {
  if (isSealed(value)) return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(sealedIn) : [];
}

/** The entities that hold a secret which this key cannot open. With no key, that is all that hold one. */
export function unreadableSecrets(state: State, vault: Vault | undefined): { kind: Kind; key: string }[] {
  return KINDS.flatMap((kind) =>
    [...state[kind]]
      .filter(([, entity]) => sealedIn(entity).some((sealed) => vault?.open(sealed) === undefined))
      .map(([key]) => ({ kind, key })),
  );
}

export function refuseUnreadable(vault: Vault): Guard {
  return (_edits, next) => {
    const names = unreadableSecrets(next, vault).map(({ kind, key }) => `${kind} ${key}`);
    if (names.length > 0)
      throw new Refusal(
        'conflict',
        `The master key does not open the secrets of ${some(names)}. Put the old key back, or give them again.`,
      );
  };
}
