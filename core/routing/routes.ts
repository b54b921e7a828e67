import { Refusal } from '../errors.ts';
import { find, type Plan, type State } from '../model/state.ts';
import { notFound } from '../text/nearest.ts';
import { addGroup, dropUnusedOwnGroups, routeGroupName, type Upstream } from './groups.ts';
import { setHost } from './hosts.ts';

export function addRoute(domain: string, path: string, upstream: Upstream, strip = false): Plan {
  return (state) => {
    const { routes } = find(state, 'host', domain);
    if (routes.some((route) => route.path.toLowerCase() === path.toLowerCase())) {
      throw new Refusal(
        'conflict',
        `${domain} already has a route for ${path}. Remove it first, or change its targets.`,
        [{ label: 'Routes', command: 'route list', args: { domain } }],
      );
    }
    const group =
      'group' in upstream ? find(state, 'group', upstream.group).name : freeName(state, routeGroupName(domain, path));
    const next = 'group' in upstream ? state : addGroup(group, upstream.address)(state);
    return setHost(domain, { routes: [...routes, { path, group, strip }].sort((a, b) => (a.path < b.path ? -1 : 1)) })(
      next,
    );
  };
}

export function removeRoute(domain: string, path: string): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const route =
      host.routes.find((one) => one.path.toLowerCase() === path.toLowerCase()) ??
      notFound(
        `route of ${domain} for`,
        path,
        host.routes.map((one) => one.path),
      );
    return dropUnusedOwnGroups(setHost(domain, { routes: host.routes.filter((one) => one !== route) })(state), host);
  };
}

function freeName(state: State, name: string, attempt = 1): string {
  const candidate = attempt === 1 ? name : `${name}-${attempt}`;
  return state.group.has(candidate) ? freeName(state, name, attempt + 1) : candidate;
}
