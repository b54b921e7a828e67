import { cloudflare } from '../../adapters/dns/cloudflare.ts';
import { route53 } from '../../adapters/dns/route53.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import { importCloudflareToken } from '../../core/certificates/dns-credentials.ts';
import type { ZoneReaders } from '../../core/certificates/dns-test.ts';
import { IssuanceNotifier } from '../../core/certificates/issuance.ts';
import { certificateParts } from '../../core/certificates/messages.ts';
import { Certificates } from '../../core/certificates/monitor.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { SECOND } from '../../core/clock.ts';
import { type Nodes, onlyNode } from '../../core/nodes/nodes.ts';
import type { AppContext, Service } from './context.ts';

export interface WiredCertificates extends Service {
  certificates: Certificates;
  zoneReaders: ZoneReaders;
}

export function wireCertificates(
  { config, db, kv, dnsCredentials, clock, log }: AppContext,
  nodes: Nodes,
  changes: Changes,
  alerts: Alerts,
): WiredCertificates {
  const issuance = new IssuanceNotifier(changes, onlyNode(nodes).features, alerts, kv, db.transaction, clock);
  const certificates = new Certificates(changes, onlyNode(nodes), issuance, alerts, kv, db.transaction, clock);
  for (const node of nodes.all()) node.log?.onIssuanceEvent((event) => void issuance.onLogEvent(event));

  return {
    certificates,
    zoneReaders: {
      cloudflare: (given) => cloudflare(given, config.CLOUDFLARE_API_URL),
      route53: (given) => route53(given, config.AWS_ENDPOINT_URL_ROUTE_53 ?? config.AWS_ENDPOINT_URL),
    },
    status: () => certificateParts(certificates.known(), certificates.unserved(), clock.now()),
    async start(jobs) {
      const token = config.CLOUDFLARE_API_TOKEN;
      const failed = (error: unknown): void => log.error({ err: error }, 'CLOUDFLARE_API_TOKEN was not imported');
      if (token) await importCloudflareToken(token, changes, dnsCredentials, alerts, kv).catch(failed);
      void jobs.every(30 * SECOND, 'review the certificates', () => certificates.review());
    },
    stop: () => issuance.stop(),
  };
}
