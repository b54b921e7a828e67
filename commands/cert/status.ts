import { type CertificateStatus, expiryStage } from '../../core/certificates/expiry.ts';
import { DAY } from '../../core/clock.ts';
import { hostsOfWildcard } from '../../core/model/certificate-subjects.ts';
import type { State } from '../../core/model/state.ts';
import { isoTime } from '../../core/text/format.ts';

/** 0 when all is well, and higher the worse it is. */
export function severity({ served, failure, missing }: CertificateStatus, now: number): number {
  if (!served?.coversName) return 3;
  return Math.max(expiryStage(served, now), failure || missing ? 1 : 0);
}

export function certificateData(
  state: State,
  { subject, served, failure, missing }: CertificateStatus,
  now: number,
): object {
  return {
    domain: subject.domain,
    mode: subject.tls,
    ...(!subject.host && { shared_by: hostsOfWildcard(state, subject.domain), missing: missing?.text ?? null }),
    issuer: served?.issuer ?? null,
    names: served?.names ?? [],
    serial: served?.serial ?? null,
    not_before: isoTime(served?.notBefore),
    not_after: isoTime(served?.notAfter),
    days_left: served ? Math.floor((served.notAfter - now) / DAY) : null,
    last_error: failure ?? null,
  };
}
