import { unreadableSecrets } from '../state/sealed.ts';
import { type State, withEntries } from '../state/state.ts';
import type { Vault } from '../vault.ts';

/** An archive's state without the secrets that this key cannot open, and their names. */
export function readablePart(state: State, vault: Vault | undefined): { state: State; lost: string[] } {
  const unreadable = unreadableSecrets(state, vault);
  return {
    state: withEntries(
      state,
      unreadable.map((entry) => ({ ...entry, value: undefined })),
    ),
    lost: unreadable.map(({ kind, key }) => `${kind} ${key}`),
  };
}
