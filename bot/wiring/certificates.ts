import { cloudflare } from '../../adapters/dns/cloudflare.ts';
import { route53 } from '../../adapters/dns/route53.ts';
import { importCloudflareToken } from '../../core/certificates/dns-credentials.ts';
import type { ZoneReaders } from '../../core/certificates/dns-test.ts';
import { IssuanceNotifier } from '../../core/certificates/issuance.ts';
import { certificateParts } from '../../core/certificates/messages.ts';
import { Certificates } from '../../core/certificates/monitor.ts';
import { SharingWarnings, STORAGE_NOT_SHARED } from '../../core/certificates/sharing-warnings.ts';
import { StorageSharing } from '../../core/certificates/storage-sharing.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { SECOND } from '../../core/clock.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { WiredAlerting } from './alerting.ts';
import type { AppContext, Service } from './context.ts';

export interface WiredCertificates extends Service {
  certificates: Certificates;
  sharing: StorageSharing;
  sharingWarnings: SharingWarnings;
  zoneReaders: ZoneReaders;
}

export function wireCertificates(
  { config, db, kv, dnsCredentials, clock, log }: AppContext,
  nodes: Nodes,
  changes: Changes,
  { alerts, ongoing }: WiredAlerting,
): WiredCertificates {
  const sharing = new StorageSharing(nodes, kv, clock);
  const sharingWarnings = new SharingWarnings(nodes, sharing);
  const issuance = new IssuanceNotifier(changes, nodes, sharing, alerts, kv, db.transaction, clock);
  const certificates = new Certificates(changes, nodes, issuance, alerts, kv, db.transaction, clock);
  changes.warnWith((state, edits) => sharingWarnings.after(state, edits));
  nodes.eachLog((log, { name }) => log.onIssuanceEvent((event) => void issuance.onLogEvent(name, event)));

  async function watchSharing(): Promise<void> {
    await sharing.refresh();
    const reply = sharingWarnings.alert(changes.state);
    if (reply) ongoing.raise(STORAGE_NOT_SHARED, { kind: 'certificate', reply });
    else ongoing.clear(STORAGE_NOT_SHARED);
  }

  return {
    certificates,
    sharing,
    sharingWarnings,
    zoneReaders: {
      cloudflare: (given) => cloudflare(given, config.CLOUDFLARE_API_URL),
      route53: (given) => route53(given, config.AWS_ENDPOINT_URL_ROUTE_53 ?? config.AWS_ENDPOINT_URL),
    },
    status: () => [
      ...certificateParts(certificates.known(), certificates.unserved(), clock.now()),
      ...sharingWarnings.parts(changes.state),
    ],
    async start(jobs) {
      const token = config.CLOUDFLARE_API_TOKEN;
      const failed = (error: unknown): void => log.error({ err: error }, 'CLOUDFLARE_API_TOKEN was not imported');
      if (token) await importCloudflareToken(token, changes, dnsCredentials, alerts, kv).catch(failed);
      void jobs.every(30 * SECOND, 'review the certificates', () => certificates.review());
      void jobs.every(5 * SECOND, 'see which nodes share their storage', watchSharing);
    },
    stop: () => issuance.stop(),
  };
}
