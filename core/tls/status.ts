import type { PartStatus } from '../status.ts';
import { some } from '../text/format.ts';
import { type Sighting, stageOf } from './certificates.ts';

/** Says nothing while all is well. */
export function certificateStatus(sightings: readonly Sighting[], now: number): PartStatus[] {
  const troubled = sightings
    .filter(({ host, served, failure }) => host.enabled && (failure || (served && stageOf(served, now) > 0)))
    .map(({ host }) => host.domain);
  return troubled.length > 0
    ? [{ name: 'Certificates', state: 'down', detail: `Failing or nearing expiry: ${some(troubled)}. See /cert list.` }]
    : [];
}
