import { groupBy } from '../collections.ts';
import type { State } from '../model/state.ts';
import { domainName, isPublicName } from '../model/values/domain.ts';

/** The domain that most hosts are under, such as `example.com` for `app.example.com` and `nas.example.com`. */
export function sharedDomain(state: State): string | undefined {
  const parents = [...state.host.keys()].filter((domain) => domain.includes('.')).map(parentOf);
  const [commonest] = [...groupBy(parents.sort(), (parent) => parent)].sort(([, a], [, b]) => b.length - a.length);
  return commonest?.[0];
}

/** `jellyfin.example.com`, for `jellyfin`, if that is a valid name and still free. */
export function underSharedDomain(state: State, name: string): string | undefined {
  const shared = sharedDomain(state);
  const full = shared && domainName.safeParse(`${name}.${shared}`).data;
  return full && !state.host.has(full) ? full : undefined;
}

/** Nobody can add a name right under a public suffix, so a registered domain stands for itself. */
function parentOf(domain: string): string {
  const parent = domain.slice(domain.indexOf('.') + 1);
  return isPublicName(domain) && !isPublicName(parent) ? domain : parent;
}
