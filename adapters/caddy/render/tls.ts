import { providerNamed } from '../../../core/certificates/dns-providers.ts';
import { uploadFor } from '../../../core/certificates/manual.ts';
import { groupBy } from '../../../core/collections.ts';
import { type CertificateSubject, certificateSubjects } from '../../../core/model/certificate-subjects.ts';
import { fingerprint } from '../../../core/model/edits.ts';
import type { State } from '../../../core/model/state.ts';
import { enabledProviders, usesAcme } from '../../../core/model/tls-mode.ts';
import { isWildcard } from '../../../core/model/values/domain.ts';
import type { RenderContext } from './context.ts';
import { type Json, nonEmpty } from './json.ts';

interface ManualCertificate {
  certificate: string;
  key: string;
  tags: string[];
}

const INTERNAL = { module: 'internal' };

/** The `tls` and `pki` apps, and how the HTTPS server picks among the certificates. */
export function renderTls(state: State, context: RenderContext): { apps: Json; connectionPolicies: Json[] } {
  // The first policy that matches a name wins, so exact names come first.
  const secure = [...certificateSubjects(state).values()].sort(
    (a, b) => Number(isWildcard(a.domain)) - Number(isWildcard(b.domain)),
  );
  const uploads = new Map(
    secure.flatMap((subject) => uploadOf(subject, state, context).map((upload) => [subject.domain, upload])),
  );
  const managed = secure.filter(({ domain }) => !uploads.has(domain));
  const policies = [...automationPolicies(managed, state, context), ...credentialChecks(managed, state, context)];
  // Naming each certificate keeps newer versions from serving a wildcard in place of an exact host's own.
  const certificates = { automate: nonEmpty(domainsOf(managed)), load_pem: nonEmpty([...uploads.values()]) };
  return {
    apps: {
      tls: secure.length + policies.length > 0 ? { certificates, automation: { policies } } : undefined,
      pki: { certificate_authorities: { local: { install_trust: false } } },
    },
    connectionPolicies: connectionPolicies(managed, uploads),
  };
}

/** None until one is uploaded, if it misses this alias, or if the master key cannot open it. The local CA then stands in. */
function uploadOf(subject: CertificateSubject, state: State, { secrets }: RenderContext): ManualCertificate[] {
  const stored = uploadFor(state, subject);
  const key = stored && secrets.open(stored.key);
  // The tag changes with the certificate, so that one which was replaced is never picked from Caddy's cache.
  return stored && key ? [{ certificate: stored.chain, key, tags: [fingerprint(stored.chain).slice(0, 16)] }] : [];
}

function connectionPolicies(
  managed: readonly CertificateSubject[],
  uploads: ReadonlyMap<string, ManualCertificate>,
): Json[] {
  const pinned = [...uploads].map(([domain, { tags }]) => ({
    match: { sni: [domain] },
    certificate_selection: { any_tag: tags },
  }));
  const exact = domainsOf(managed).filter((domain) => !isWildcard(domain));
  const shadowed = exact.length > 0 && [...uploads.keys()].some(isWildcard);
  return [...(shadowed ? [{ match: { sni: exact } }] : []), ...pinned, {}];
}

function automationPolicies(managed: readonly CertificateSubject[], state: State, context: RenderContext): Json[] {
  const alike = groupBy(managed, ({ domain, host, tls, provider, email, ca }) =>
    [isWildcard(domain), !host, tls, provider, email, ca].join(' '),
  );
  return [...alike.values()].map((same) => ({
    subjects: domainsOf(same),
    issuers: same.slice(0, 1).flatMap((subject) => issuersOf(subject, state, context)),
  }));
}

function issuersOf(subject: CertificateSubject, state: State, context: RenderContext): Json[] {
  const { host, provider } = subject;
  if (!usesAcme(subject)) return [INTERNAL];
  if (host || dnsChallenge(provider, state, context)) return [acmeIssuer(subject, state, context)];
  // A shared wildcard cannot pass without its DNS challenge, so the local CA signs, and no later issuer is asked.
  // The CA is still named if it may have signed before, since Caddy serves what it has stored from any issuer.
  return state.dns.get(provider)?.enabled ? [INTERNAL, acmeIssuer(subject, state, context)] : [INTERNAL];
}

/** A policy for a name that nobody asks for makes Caddy check credentials that no host uses yet. */
function credentialChecks(managed: readonly CertificateSubject[], state: State, context: RenderContext): Json[] {
  return enabledProviders(state)
    .filter(
      (provider) => !managed.some((subject) => subject.provider === provider) && dnsChallenge(provider, state, context),
    )
    .map((provider) => ({
      subjects: [`${provider}.gatehouse.invalid`],
      issuers: [acmeIssuer({ provider, ca: '', email: '' }, state, context)],
    }));
}

function acmeIssuer(
  host: Pick<CertificateSubject, 'provider' | 'ca' | 'email'>,
  state: State,
  context: RenderContext,
): Json {
  const { acme, bind, httpPort, httpsPort } = context;
  const dns = dnsChallenge(host.provider, state, context);
  const direct = {
    bind_host: bind || undefined,
    http: { alternate_port: httpPort },
    'tls-alpn': { alternate_port: httpsPort },
  };
  const ca = host.ca || acme.ca;
  return {
    module: 'acme',
    ca,
    email: host.email || acme.email,
    trusted_roots_pem_files: rootsFor(ca, acme),
    challenges: dns ? { dns } : direct,
  };
}

/** A root of one's own replaces the system's, so Let's Encrypt could not be reached with it. */
function rootsFor(ca: string | undefined, acme: RenderContext['acme']): string[] | undefined {
  const isOwn = ca && ca === (acme.ca ?? ca) && !new URL(ca).hostname.endsWith('.letsencrypt.org');
  return acme.root && isOwn ? [acme.root] : undefined;
}

/** Nothing if the module or the credentials are unavailable: a stored certificate then still serves, and so does every other host. */
function dnsChallenge(name: string, state: State, { features, secrets }: RenderContext): Json | undefined {
  const credentials = features.has(`dns ${name}`) && secrets.dns(state, name);
  return credentials
    ? {
        provider: { ...providerNamed(name).defaults, ...credentials, name },
        resolvers: nonEmpty(state.dns.get(name)?.resolvers ?? []),
      }
    : undefined;
}

function domainsOf(subjects: readonly CertificateSubject[]): string[] {
  return subjects.map(({ domain }) => domain);
}
