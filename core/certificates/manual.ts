import { X509Certificate } from 'node:crypto';
import type { Certificate } from '../model/certificate.ts';
import type { CertificateSubject } from '../model/certificate-subjects.ts';
import { drop, find, type Plan, put, type State } from '../model/state.ts';
import { defaultTls } from '../model/tls-mode.ts';
import { sampleName } from '../model/values/domain.ts';
import { setHost } from '../routing/hosts.ts';
import type { Vault } from '../vault.ts';
import type { PemBundle } from './pem.ts';

/** A host of that name switches to it. Without one it waits for `/host add … tls=manual`. */
export function storeCertificate(domain: string, { chain, key }: PemBundle, vault: Vault): Plan {
  return (state) => {
    const next = put(state, 'certificate', domain, { chain, key: vault.seal(key) });
    return state.host.has(domain) ? setHost(domain, { tls: 'manual' })(next) : next;
  };
}

/** A host that was serving it goes back to its default mode. */
export function removeCertificate(domain: string): Plan {
  return (state) => {
    find(state, 'certificate', domain, 'Only an uploaded one can be removed.');
    const next = drop(state, 'certificate', domain);
    return state.host.get(domain)?.tls === 'manual' ? setHost(domain, { tls: defaultTls(next, domain) })(next) : next;
  };
}

/** The upload that a name is served with. An alias has its host's, if that covers it. */
export function uploadFor(state: State, { domain, tls, host = domain }: CertificateSubject): Certificate | undefined {
  const stored = tls === 'manual' ? state.certificate.get(host) : undefined;
  return stored && (host === domain || new X509Certificate(stored.chain).checkHost(sampleName(domain)))
    ? stored
    : undefined;
}

/** The hosts in another mode that it names. Caddy picks by name, and cannot be told to pass a certificate over. */
export function alsoServedFor(state: State, { details }: PemBundle): string[] {
  return details.names.filter((name) => !['manual', 'off'].includes(state.host.get(name)?.tls ?? 'off'));
}
