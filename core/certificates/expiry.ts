import { DAY } from '../clock.ts';
import type { CertificateSubject } from '../model/certificate-subjects.ts';
import type { CertificateDetails, ServedCertificate } from '../nodes/served-certificate.ts';
import { count, formatDuration } from '../text/format.ts';
import type { Missing } from './missing.ts';

export interface CertificateStatus {
  subject: CertificateSubject;
  /** Absent when the handshake failed. */
  served: ServedCertificate | undefined;
  /** Why the last attempt to get or renew it failed. */
  failure: string | undefined;
  /** What a shared wildcard still needs. */
  missing: Missing | undefined;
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
