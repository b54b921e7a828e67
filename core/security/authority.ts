import type { Host } from '../routing/model.ts';
import { hostFor, namesOf } from '../routing/usage.ts';
import { type Edit, edited } from '../state/edits.ts';
import type { State } from '../state/state.ts';
import { PER_HOST } from './rules.ts';

function isProtected(host: Host): boolean {
  return host.auth !== 'off' || Object.values(PER_HOST).some(({ uses }) => uses(host));
}

/** What in these routing edits would lift a protection, which only an admin may do. */
export function liftedProtection(state: State, edits: readonly Edit[]): string | undefined {
  for (const { key, before, after } of edited(edits, 'host')) {
    if (before && isProtected(before)) {
      const kept = after ? namesOf(after) : [];
      const released = namesOf(before).find((name) => !kept.includes(name));
      if (released) return `Removing the protected name ${released}`;
    }
    if (after?.tls === 'off' && after.auth !== 'off' && before && before.tls !== 'off')
      return `Turning TLS off under the login of ${key}`;
    for (const name of after ? namesOf(after) : []) {
      const current = hostFor(state, name);
      if (current && current.domain !== key && isProtected(current))
        return `Taking ${name} out from under the protection of ${current.domain}`;
    }
  }
  return undefined;
}
