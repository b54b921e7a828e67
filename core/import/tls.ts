import { isPublicName, isWildcard } from '../routing/domain.ts';
import type { Host } from '../routing/model.ts';
import type { State } from '../state/state.ts';
import { enabledProviders } from '../tls/choice.ts';
import type { Loss, Site } from './found.ts';

type Certified = Pick<Host, 'tls' | 'provider'> & { losses: Loss[] };

/** The mode that a name had, where that can work here, and otherwise the nearest that does. */
export function certify(state: State, name: string, { tls, provider = '', ca }: Site['settings']): Certified {
  if (tls === 'off' || tls === 'internal') return { tls, provider: '', losses: [] };
  if (tls === 'dns' && enabledProviders(state).includes(provider)) return { tls, provider, losses: [] };
  const signable = isPublicName(name) || Boolean(ca);
  const mode = signable && !isWildcard(name) ? 'auto' : 'internal';
  const why =
    (tls === 'manual' && `Its own certificate: it gets tls=${mode} until you use /cert upload.`) ||
    (tls === 'dns' && `The DNS challenge: it gets tls=${mode} until you use /dns set and /host set tls=dns.`) ||
    (signable && isWildcard(name) && 'A public wildcard certificate needs tls=dns, so it gets tls=internal.');
  return { tls: mode, provider: '', losses: why ? [{ why }] : [] };
}
