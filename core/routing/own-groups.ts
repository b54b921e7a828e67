import { drop, type State } from '../state/state.ts';
import type { Host } from './model.ts';
import { usersOf } from './usage.ts';

/** The group that a route gets when it is given an address: `app-example-com-api`. */
export function routeGroupName(domain: string, path: string): string {
  return `${domain.slice(0, 36)}${path}`
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 58)
    .replace(/^-|-$/g, '');
}

/** Removes the groups that were made for this host, as it was, and that nothing uses any more. */
export function dropIfAbandoned(state: State, { domain, group, routes }: Host): State {
  const ofRoutes = routes.filter((route) =>
    [route.group, route.group.replace(/-\d+$/, '')].includes(routeGroupName(domain, route.path)),
  );
  return [...(group === domain ? [group] : []), ...ofRoutes.map((route) => route.group)]
    .filter((name) => usersOf(state, name).length === 0)
    .reduce((rest, name) => drop(rest, 'group', name), state);
}
