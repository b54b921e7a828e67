import { groupBy } from '../../../core/collections.ts';
import { isWildcard } from '../../../core/routing/domain.ts';
import type { Host } from '../../../core/routing/model.ts';
import type { RenderContext } from './context.ts';
import type { Json } from './json.ts';

/** The `tls` and `pki` apps. */
export function certificateApps(hosts: readonly Host[], context: RenderContext): Json {
  // The first policy that matches a name wins, so exact hosts come first.
  const managed = hosts
    .filter((host) => host.tls !== 'off')
    .sort((a, b) => Number(isWildcard(a.domain)) - Number(isWildcard(b.domain)));
  const alike = groupBy(managed, (host) => JSON.stringify([isWildcard(host.domain), host.tls]));
  const policies = [...alike.values()].map((same) => ({
    subjects: same.map((host) => host.domain),
    issuers: same.slice(0, 1).map((host) => issuer(host, context)),
  }));
  return {
    // Naming each certificate keeps newer versions from serving a wildcard in place of an exact host's own.
    tls:
      managed.length > 0
        ? { certificates: { automate: managed.map((host) => host.domain) }, automation: { policies } }
        : undefined,
    pki: { certificate_authorities: { local: { install_trust: false } } },
  };
}

function issuer(host: Host, { acme, bind, httpPort, httpsPort }: RenderContext): Json {
  if (host.tls === 'internal') return { module: 'internal' };
  return {
    module: 'acme',
    ca: acme.ca,
    email: acme.email,
    trusted_roots_pem_files: acme.root && [acme.root],
    challenges: {
      bind_host: bind || undefined,
      http: { alternate_port: httpPort },
      'tls-alpn': { alternate_port: httpsPort },
    },
  };
}
