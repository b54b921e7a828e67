import { unreadableSecrets } from '../state/sealed.ts';
import { type State, withEntries } from '../state/state.ts';
import { some } from '../text/format.ts';
import { hostsUsing } from '../tls/dns.ts';
import type { Vault } from '../vault.ts';

/** An archive's state without the secrets that this key cannot open, and their names. */
export function readablePart(state: State, vault: Vault | undefined): { state: State; lost: string[] } {
  const unreadable = unreadableSecrets(state, vault);
  const rest = withEntries(
    state,
    unreadable.map((entry) => ({ ...entry, value: undefined })),
  );
  const stranded = [...rest.host.values()].filter(({ tls, provider }) => tls === 'dns' && !rest.dns.has(provider));
  return {
    state: withEntries(
      rest,
      stranded.map((host) => ({ kind: 'host', key: host.domain, value: { ...host, tls: 'internal', provider: '' } })),
    ),
    lost: unreadable.map(({ kind, key }) => {
      const users = kind === 'dns' ? hostsUsing(state, key) : state.host.get(key)?.tls === 'manual' ? [key] : [];
      const what = kind === 'dns' ? `the ${key} credentials` : `the certificate key of ${key}`;
      return users.length > 0 ? `${what} (the local CA would sign for ${some(users)})` : what;
    }),
  };
}
