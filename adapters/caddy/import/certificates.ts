import { harmlessWarning, type ParsedSite, protectionWarning } from '../../../core/import/parsed-config.ts';
import { tlsSettings } from '../../../core/model/host-schema.ts';
import { wildcardOver } from '../../../core/model/values/domain.ts';
import type { Json } from '../render/json.ts';
import { HARMLESS } from './harmless.ts';
import {
  ALL_HARMLESS,
  type SourceCertificates,
  type SourceConfig,
  type SourceServer,
  unsupportedFields,
} from './json.ts';
import { connectionPoliciesFor, patternsFor, tlsPoliciesFor } from './name-index.ts';
import { covers } from './trace.ts';

/** Sets an HTTPS site's TLS mode from how its name got certificates. */
export function addCertificates(
  site: ParsedSite,
  name: string,
  server: SourceServer,
  { apps }: SourceConfig,
  provider?: string,
): void {
  const { settings, warnings } = site;
  const connections = server.tls_connection_policies ?? [];
  const applying = connectionPoliciesFor(connections, name).find(
    ({ match }) => !match?.sni || patternsFor(match.sni, name).some((sni) => covers(sni, name) !== false),
  );
  const { match, certificate_selection, ...ofConnection } = applying ?? {};
  const { sni, ...ofMatch } = match ?? {};
  const { client_authentication, ...otherwise }: Json = ofConnection;
  if (client_authentication) warnings.push(protectionWarning('Its demand for a client certificate.'));
  if (!applying && connections.length > 0)
    warnings.push(protectionWarning('Its TLS policies, which refuse this name.'));
  warnings.push(
    ...unsupportedFields(otherwise, 'its TLS', HARMLESS.tlsOptions),
    ...unsupportedFields(ofMatch, 'its TLS'),
  );

  const policies = tlsPoliciesFor(apps?.tls?.automation?.policies ?? [], name);
  const policy =
    policies.find(({ subjects }) => subjects && patternsFor(subjects, name).includes(name)) ??
    policies.find(({ subjects }) => !subjects || patternsFor(subjects, name).some((subject) => covers(subject, name)));
  const { subjects, issuers: [issuer] = [], ...ofPolicy } = policy ?? {};
  const { module = 'acme', ca, email, challenges: { dns, ...ofChallenges } = {}, ...ofIssuer } = issuer ?? {};
  warnings.push(...unsupportedFields({ ...ofPolicy, ...ofIssuer }, 'its certificates', ALL_HARMLESS));
  // The adapter repeats http_port and https_port here.
  const challenges = Object.entries(ofChallenges).filter(
    ([, value]) => Object.keys(value ?? {}).join() !== 'alternate_port',
  );
  warnings.push(...unsupportedFields(Object.fromEntries(challenges), 'its ACME challenges', ALL_HARMLESS));

  if (certificate_selection) settings.tls = 'manual';
  else if (module === 'internal') settings.tls = 'internal';
  else {
    if (module !== 'acme') warnings.push(harmlessWarning(`The ${module} issuer.`));
    const challenged = settings.provider ?? dns?.provider?.name ?? provider;
    site.resolvers ??= dns?.resolvers;
    if (challenged !== undefined) Object.assign(settings, { tls: 'dns', provider: challenged });
    for (const [field, value] of [
      ['ca', ca],
      ['email', email],
    ] as const) {
      settings[field] = tlsSettings[field].safeParse(value ?? '').data;
      if (settings[field] === undefined) warnings.push(harmlessWarning(`The ${field} for its certificates.`));
    }
  }
}

/** Leaves out the certificate files that a TLS policy picks, since each site that had one tells of it. */
export function withoutPickedFiles({ load_files = [], ...rest }: SourceCertificates, servers: SourceServer[]): Json {
  const policies = servers.flatMap((server) => server.tls_connection_policies ?? []);
  const picked = new Set(
    policies.flatMap((policy) => (policy.match?.sni && policy.certificate_selection?.any_tag) ?? []),
  );
  return load_files.every(({ tags = [] }) => tags.some((tag) => picked.has(tag))) ? rest : { ...rest, load_files };
}

/** Caddy orders no certificate for a name that a wildcard's covers, unless that name has another way of its own. */
export function shareWildcardCertificates(sites: ReadonlyMap<string, ParsedSite>): void {
  for (const [name, site] of sites) {
    const domain = wildcardOver(name);
    const over = sites.get(domain);
    const { tls, provider, ca, email } = over?.settings ?? {};
    if (tls !== 'dns' && tls !== 'internal' && tls !== 'manual') continue;
    const own = site.settings;
    const isAlike = own.tls ? own.tls === tls && own.provider === provider : !own.ca || own.ca === ca;
    if (!isAlike) continue;
    site.wildcard = { domain, tls, provider, ca, email };
    site.resolvers = over?.resolvers;
  }
}
