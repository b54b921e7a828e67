import { isDeepStrictEqual } from 'node:util';
import type { Guard } from '../changes/guards.ts';
import { Refusal } from '../errors.ts';
import { namesOf } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import { usesAcme } from '../model/tls-mode.ts';
import { isPublicName } from '../model/values/domain.ts';
import { type Features, requireFeature } from '../nodes/features.ts';
import { providerNamed } from './dns-providers.ts';

/** Refuses a certificate that could never be issued here. */
export function refuseUnissuable(features: Features, hasOwnCa: boolean): Guard {
  return async (edits) => {
    for (const { kind, before, after: host } of edits) {
      // A shared wildcard may wait for its provider's module, since it orders nothing without one.
      if (kind === 'wildcard' && host?.tls === 'dns') {
        providerNamed(host.provider);
        if (!hasOwnCa && !host.ca) refusePrivate([host.domain]);
      }
      if (kind !== 'host' || !host || (before && isIssuedAlike(before, host))) continue;
      if (host.tls === 'dns') await requireFeature(features, `dns ${host.provider}`, `tls=dns for ${host.domain}`);
      if (usesAcme(host) && !hasOwnCa && !host.ca) refusePrivate(namesOf(host));
    }
  };
}

function refusePrivate(names: readonly string[]): void {
  const privateName = names.find((name) => !isPublicName(name));
  if (privateName)
    throw new Refusal(
      'conflict',
      `No public CA signs a private name such as ${privateName}. Set its TLS to internal, or give it a CA of your own.`,
    );
}

function isIssuedAlike(one: Host, other: Host): boolean {
  return (['tls', 'provider', 'ca', 'aliases'] as const).every((field) => isDeepStrictEqual(one[field], other[field]));
}
