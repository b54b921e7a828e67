import { DAY } from '../../core/clock.ts';
import { isoTime } from '../../core/text/format.ts';
import { type Sighting, stageOf } from '../../core/tls/certificates.ts';

/** 0 when all is well, and higher the worse it is. */
export function trouble({ served, failure }: Sighting, now: number): number {
  if (!served?.coversName) return 3;
  return Math.max(stageOf(served, now), failure ? 1 : 0);
}

export function sightingData({ host, served, failure }: Sighting, now: number): object {
  return {
    domain: host.domain,
    mode: host.tls,
    issuer: served?.issuer ?? null,
    names: served?.names ?? [],
    serial: served?.serial ?? null,
    not_before: isoTime(served?.notBefore),
    not_after: isoTime(served?.notAfter),
    days_left: served ? Math.floor((served.notAfter - now) / DAY) : null,
    last_error: failure ?? null,
  };
}
