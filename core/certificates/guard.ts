import { isDeepStrictEqual } from 'node:util';
import type { Guard } from '../changes/guards.ts';
import { Refusal } from '../errors.ts';
import { namesOf } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import { usesAcme } from '../model/tls-mode.ts';
import { isPublicName } from '../model/values/domain.ts';
import { type Features, requireFeature } from '../nodes/features.ts';

/** Refuses a certificate that could never be issued here. */
export function refuseUnissuable(features: Features, hasOwnCa: boolean): Guard {
  return async (edits) => {
    for (const { kind, before, after: host } of edits) {
      if (kind !== 'host' || !host || (before && isIssuedAlike(before, host))) continue;
      if (host.tls === 'dns') await requireFeature(features, `dns ${host.provider}`, `tls=dns for ${host.domain}`);
      const privateName = namesOf(host).find((name) => !isPublicName(name));
      if (usesAcme(host) && !hasOwnCa && !host.ca && privateName) {
        throw new Refusal(
          'conflict',
          `No public CA signs a private name such as ${privateName}. Set its TLS to internal, or give it a CA of your own.`,
        );
      }
    }
  };
}

function isIssuedAlike(one: Host, other: Host): boolean {
  return (['tls', 'provider', 'ca', 'aliases'] as const).every((field) => isDeepStrictEqual(one[field], other[field]));
}
