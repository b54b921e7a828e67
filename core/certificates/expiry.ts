import { DAY } from '../clock.ts';
import type { CertificateSubject } from '../model/certificate-subjects.ts';
import type { CertificateDetails, ServedCertificate } from '../nodes/served-certificate.ts';
import { count, formatDuration } from '../text/format.ts';
import type { Missing } from './missing.ts';

export interface CertificateFacts {
  /** Absent when the handshake failed. */
  served: ServedCertificate | undefined;
  /** Why the last attempt to get or renew it failed. */
  failure: string | undefined;
  /** What a shared wildcard still needs. */
  missing: Missing | undefined;
}

export interface NodeCertificate extends CertificateFacts {
  node: string;
  /** It cannot be reached, so what it serves is unknown. */
  away: boolean;
}

/** Where several nodes serve the name, the facts are those of the worst off. */
export interface CertificateStatus extends CertificateFacts {
  subject: CertificateSubject;
  /** Each node that has the name. Absent while the local node is the only one. */
  nodes?: NodeCertificate[];
}

export function onEachNode(status: CertificateStatus): CertificateFacts[] {
  return status.nodes ?? [status];
}

export function worstOf(nodes: readonly NodeCertificate[]): CertificateFacts {
  const goodUntil = ({ served }: NodeCertificate): number => (served?.coversName ? served.notAfter : 0);
  const [worst] = nodes.filter(({ away }) => !away).sort((a, b) => goodUntil(a) - goodUntil(b));
  return {
    served: worst?.served,
    failure: nodes.find(({ failure }) => failure)?.failure,
    missing: nodes.find(({ missing }) => missing)?.missing,
  };
}

/**
 * When each stage after `fine` begins. Caddy renews with a third of the lifetime left, so at a sixth the
 * renewal is overdue, whether the certificate lives for hours or for a year.
 */
export function stageTimes({ notBefore, notAfter }: CertificateDetails): number[] {
  const lifetime = notAfter - notBefore;
  return [notAfter - Math.min(lifetime / 6, 30 * DAY), notAfter - Math.min(lifetime / 30, 3 * DAY), notAfter];
}

export function expiryStage(facts: CertificateDetails, now: number): number {
  return stageTimes(facts).filter((time) => now >= time).length;
}

export function timeLeft({ notAfter }: CertificateDetails, now: number): string {
  if (notAfter <= now) return `expired ${formatDuration(now - notAfter)} ago`;
  return `${notAfter - now >= 2 * DAY ? count(Math.floor((notAfter - now) / DAY), 'day') : formatDuration(notAfter - now)} left`;
}
