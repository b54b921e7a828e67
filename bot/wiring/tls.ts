import { issuanceReader } from '../../adapters/caddy/issuance-lines.ts';
import { cloudflare } from '../../adapters/dns/cloudflare.ts';
import { route53 } from '../../adapters/dns/route53.ts';
import { visitorAt } from '../../adapters/network/visitor.ts';
import type { Tls } from '../../commands/subsystems.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import { SECOND } from '../../core/clock.ts';
import type { Jobs } from '../../core/jobs.ts';
import type { StatusSource } from '../../core/status.ts';
import { Certificates } from '../../core/tls/certificates.ts';
import { importCloudflareToken } from '../../core/tls/import-token.ts';
import { Issuance } from '../../core/tls/issuance.ts';
import { certificateStatus } from '../../core/tls/status.ts';
import type { Basics } from './basics.ts';
import type { Caddy } from './caddy.ts';
import type { WiredRouting } from './routing.ts';

export interface WiredTls extends Tls {
  status: StatusSource;
  start(jobs: Jobs): Promise<void>;
  stop(): void;
}

export function wireTls(
  { config, db, memory, vault, redactor, clock, log }: Basics,
  caddy: Caddy,
  { changes, credentials }: WiredRouting,
  alerts: Alerts,
): WiredTls {
  const issuance = new Issuance(changes, alerts, memory, db.transaction, clock);
  const visitor = visitorAt(caddy.reachableAt, caddy.listeners);
  const certificates = new Certificates(changes, visitor, issuance, alerts, memory, db.transaction, clock);
  caddy.log?.follow(
    issuanceReader((text) => redactor.mask(text)),
    (event) => issuance.hear(event),
  );

  return {
    certificates,
    vault,
    zoneReaders: {
      cloudflare: (given) => cloudflare(given, config.CLOUDFLARE_API_URL),
      route53: (given) => route53(given, config.AWS_ENDPOINT_URL_ROUTE_53 ?? config.AWS_ENDPOINT_URL),
    },
    status: () => certificateStatus(certificates.known(), clock.now()),
    async start(jobs) {
      const token = config.CLOUDFLARE_API_TOKEN;
      const failed = (error: unknown): void => log.error({ err: error }, 'CLOUDFLARE_API_TOKEN was not imported');
      if (token) await importCloudflareToken(token, changes, credentials, alerts, memory).catch(failed);
      void jobs.every(30 * SECOND, 'review the certificates', () => certificates.review());
    },
    stop: () => issuance.stop(),
  };
}
