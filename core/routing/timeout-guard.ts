import type { Guard } from '../changes/guards.ts';
import type { Group } from '../model/group.ts';
import { endpointOf } from '../model/values/address.ts';
import { type Features, requireFeature } from '../nodes/features.ts';

/** Older versions of Caddy accept a timeout for h2c targets, and then wait for ever. */
export function refuseIgnoredTimeouts(features: Features): Guard {
  return async (edits) => {
    for (const { kind, key, before, after } of edits)
      if (kind === 'group' && timesH2c(after) && !timesH2c(before))
        await requireFeature(features, 'native_h2c', `the response timeout of ${key}`);
  };
}

function timesH2c(group: Group | undefined): boolean {
  return Boolean(group?.response_timeout && group.targets.some(({ address }) => endpointOf(address).scheme === 'h2c'));
}
