import { type Certificate, uploadCovers } from '../model/certificate.ts';
import { type CertificateSubject, subjectFor } from '../model/certificate-subjects.ts';
import { drop, find, type Plan, put, type State } from '../model/state.ts';
import { defaultTls } from '../model/tls-mode.ts';
import { isWildcard } from '../model/values/domain.ts';
import { wildcardSchema } from '../model/wildcard.ts';
import { setHost } from '../routing/hosts.ts';
import type { Vault } from '../vault.ts';
import type { PemBundle } from './pem.ts';
import { removeWildcard } from './wildcards.ts';

/** A host of that name switches to it, and a wildcard is shared. Any other waits for `/host add … tls=manual`. */
export function storeCertificate(domain: string, { chain, key }: PemBundle, vault: Vault): Plan {
  return (state) => {
    const stored = put(state, 'certificate', domain, { chain, key: vault.seal(key) });
    const next = isWildcard(domain)
      ? put(stored, 'wildcard', domain, wildcardSchema.parse({ domain, tls: 'manual' }))
      : stored;
    return state.host.has(domain) ? setHost(domain, { tls: 'manual' })(next) : next;
  };
}

/** Removes an upload or a shared wildcard. A host that had it as its own goes back to its default mode. */
export function removeCertificate(domain: string): Plan {
  return (state) => {
    const isShared = state.wildcard.has(domain);
    if (!isShared) find(state, 'certificate', domain, 'Only an uploaded one or a shared wildcard can be removed.');
    const next = drop(isShared ? removeWildcard(domain)(state) : state, 'certificate', domain);
    return state.host.get(domain)?.tls === 'manual' ? setHost(domain, { tls: defaultTls(next, domain) })(next) : next;
  };
}

/** The upload that a name is served with. An alias has its host's, if that covers it. */
export function uploadFor(state: State, { domain, tls, host = domain }: CertificateSubject): Certificate | undefined {
  const stored = tls === 'manual' ? state.certificate.get(host) : undefined;
  return stored && (host === domain || uploadCovers(stored, domain)) ? stored : undefined;
}

/** The hosts in another mode that it names. Caddy picks by name, and cannot be told to pass a certificate over. */
export function alsoServedFor(state: State, { details }: PemBundle): string[] {
  return details.names.filter(
    (name) => state.host.has(name) && (subjectFor(state, name)?.tls ?? 'manual') !== 'manual',
  );
}
