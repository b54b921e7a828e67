import { groupByEach, inKeyOrder, memoize } from '../collections.ts';
import { uploadCovers } from './certificate.ts';
import { hostsByEveryName, namesOf } from './host-lookup.ts';
import type { Host } from './host-schema.ts';
import type { State } from './state.ts';
import { wildcardFor } from './tls-mode.ts';
import { isPublicName, isWildcard } from './values/domain.ts';
import type { Wildcard } from './wildcard.ts';

/** A name that has a certificate of its own, and where that comes from: a host's domain or alias, or a shared wildcard. */
export interface CertificateSubject extends Pick<Host, 'domain' | 'provider' | 'email' | 'ca' | 'enabled'> {
  readonly tls: Exclude<Host['tls'], 'wildcard' | 'off'>;
  /** The host that has this name. Absent for a shared wildcard. */
  readonly host?: string;
}

/** Every certificate that Caddy is to have, by name and in that order. The names that share a wildcard are not among them. */
export const certificateSubjects = memoize((state: State): ReadonlyMap<string, CertificateSubject> => {
  const own = [...state.host.values()].flatMap((host) =>
    namesOf(host).flatMap((name) => ownSubject(state, host, name)),
  );
  const shared = [...state.wildcard.values()].map((wildcard) => ({ ...wildcard, enabled: true }));
  const subjects = new Map([...own, ...shared].map((subject) => [subject.domain, subject]));
  return new Map(inKeyOrder(subjects).map((subject) => [subject.domain, subject]));
});

function ownSubject(state: State, host: Host, domain: string): CertificateSubject[] {
  const { tls, provider, email, ca, enabled } = host;
  if (tls === 'off' || (tls === 'wildcard' && wildcardCovering(state, domain))) return [];
  const mode = tls === 'wildcard' ? modeOfUncovered(domain, wildcardFor(state, host.domain)) : tls;
  return [{ domain, tls: mode, provider, email, ca, enabled, host: host.domain }];
}

/** The shared certificate that can serve an alias. An upload for `*.example.com` usually lists `example.com` too. */
export function wildcardCovering(state: State, name: string): Wildcard | undefined {
  const below = state.wildcard.get(`*.${name}`);
  const upload = below?.tls === 'manual' ? state.certificate.get(below.domain) : undefined;
  return wildcardFor(state, name) ?? (upload && uploadCovers(upload, name) ? below : undefined);
}

/** An alias outside its host's wildcard needs a certificate of its own. A host on the local CA stays off public ones. */
function modeOfUncovered(alias: string, wildcard: Wildcard | undefined): 'auto' | 'internal' {
  return isPublicName(alias) && !isWildcard(alias) && wildcard?.tls !== 'internal' ? 'auto' : 'internal';
}

/** The certificate that a host's name, or a shared wildcard's, is served with. None for plain HTTP. */
export function subjectFor(state: State, name: string): CertificateSubject | undefined {
  const shared = hostsByEveryName(state).get(name)?.tls === 'wildcard' ? wildcardCovering(state, name) : undefined;
  return certificateSubjects(state).get(shared?.domain ?? name);
}

/** The names that an alert about these certificates concerns. */
export function namesServedWith(state: State, subjects: readonly CertificateSubject[]): string[] {
  return subjects.flatMap(({ domain }) => [domain, ...hostsOfWildcard(state, domain)]);
}

const hostsByWildcard = memoize((state: State) =>
  groupByEach(
    inKeyOrder(state.host).filter(({ tls }) => tls === 'wildcard'),
    (host) => new Set(namesOf(host).map((name) => wildcardCovering(state, name)?.domain)),
  ),
);

/** The hosts that depend on a shared wildcard, for their domain or for an alias. */
export function hostsOfWildcard(state: State, domain: string): string[] {
  return (hostsByWildcard(state).get(domain) ?? []).map((host) => host.domain);
}
