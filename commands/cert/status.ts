import {
  type CertificateFacts,
  type CertificateStatus,
  expiryStage,
  onEachNode,
} from '../../core/certificates/expiry.ts';
import { DAY } from '../../core/clock.ts';
import { hostsOfWildcard } from '../../core/model/certificate-subjects.ts';
import type { State } from '../../core/model/state.ts';
import { isoTime } from '../../core/text/format.ts';

/** 0 when all is well, and higher the worse it is. */
export function severity(status: CertificateStatus, now: number): number {
  return Math.max(0, ...onEachNode(status).map((facts) => severityOn(facts, now)));
}

function severityOn({ served, failure, missing, away }: CertificateFacts & { away?: boolean }, now: number): number {
  if (away) return 1;
  if (!served?.coversName) return 3;
  return Math.max(expiryStage(served, now), failure || missing ? 1 : 0);
}

export function certificateData(state: State, status: CertificateStatus, now: number): object {
  const { subject, missing, nodes } = status;
  return {
    domain: subject.domain,
    mode: subject.tls,
    ...(!subject.host && { shared_by: hostsOfWildcard(state, subject.domain), missing: missing?.text ?? null }),
    ...servedData(status, now),
    ...(nodes && {
      nodes: nodes.map((facts) => ({ node: facts.node, reachable: !facts.away, ...servedData(facts, now) })),
    }),
  };
}

function servedData({ served, failure }: CertificateFacts, now: number): object {
  return {
    issuer: served?.issuer ?? null,
    names: served?.names ?? [],
    serial: served?.serial ?? null,
    not_before: isoTime(served?.notBefore),
    not_after: isoTime(served?.notAfter),
    days_left: served ? Math.floor((served.notAfter - now) / DAY) : null,
    last_error: failure ?? null,
  };
}
