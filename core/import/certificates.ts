import { X509Certificate } from 'node:crypto';
import { uploadCovers } from '../model/certificate.ts';
import type { Host } from '../model/host-schema.ts';
import type { State } from '../model/state.ts';
import { enabledProviders } from '../model/tls-mode.ts';
import { isPublicName, isWildcard, wildcardOver } from '../model/values/domain.ts';
import { certificateDetails } from '../nodes/served-certificate.ts';
import { harmlessWarning, type ImportWarning, type ParsedSite } from './parsed-config.ts';

/** The name, among those of a site with its own certificate, whose upload can serve this one. */
export function uploadedFor(state: State, name: string, names: string[], site: ParsedSite): string | undefined {
  if (site.settings.tls !== 'manual') return undefined;
  // An upload under a wildcard's name is a shared certificate.
  const own = [name, ...names].filter((one) => !isWildcard(one));
  return own.find((one) => {
    const upload = state.certificate.get(one);
    return upload && (one === name || uploadCovers(upload, name));
  });
}

/** An upload that has run out is served all the same, and browsers refuse it. */
export function expiryWarnings(state: State, { domain, tls }: Host, now: number): ImportWarning[] {
  const name = tls === 'wildcard' ? wildcardOver(domain) : domain;
  const isUploaded = (tls === 'wildcard' ? state.wildcard.get(name)?.tls : tls) === 'manual';
  const upload = isUploaded ? state.certificate.get(name) : undefined;
  if (!upload || certificateDetails(new X509Certificate(upload.chain)).notAfter > now) return [];
  return [
    harmlessWarning(`Its certificate: the upload for ${name} has expired. Replace it under Certificates in Security.`),
  ];
}

type ImportedTls = Pick<Host, 'tls' | 'provider'> & { warnings: ImportWarning[] };

/** The mode that a name had, where that can work here, and otherwise the nearest that does. */
export function tlsFor(state: State, name: string, { tls, provider = '', ca }: ParsedSite['settings']): ImportedTls {
  if (tls === 'off' || tls === 'internal') return { tls, provider: '', warnings: [] };
  if (tls === 'manual' && state.certificate.has(name)) return { tls, provider: '', warnings: [] };
  if (tls === 'dns' && enabledProviders(state).includes(provider)) return { tls, provider, warnings: [] };
  const signable = isPublicName(name) || Boolean(ca);
  const mode = signable && !isWildcard(name) ? 'auto' : 'internal';
  const why =
    (tls === 'manual' &&
      `Its own certificate: it gets the TLS mode ${mode} until you upload that under Certificates in Security.`) ||
    (tls === 'dns' &&
      `The DNS challenge: it gets the TLS mode ${mode} until you set up a DNS provider and change the mode to dns.`) ||
    (signable && isWildcard(name) && 'A public wildcard certificate needs tls=dns, so it gets tls=internal.');
  return { tls: mode, provider: '', warnings: why ? [harmlessWarning(why)] : [] };
}
