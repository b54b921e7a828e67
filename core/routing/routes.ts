import { Refusal } from '../errors.ts';
import { allRoutes, isExact, type PathRedirect, type PathResponse, type Route } from '../model/routes.ts';
import { find, type Plan, type State } from '../model/state.ts';
import { inPathOrder, isSamePath } from '../model/values/path.ts';
import { notFound } from '../text/nearest.ts';
import { addGroup, dropUnusedOwnGroups, routeGroupName, type Upstream } from './groups.ts';
import { setHost } from './hosts.ts';

export function addRoute(domain: string, path: string, upstream: Upstream, strip = false): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const existing = allRoutes(host).find((route) => isSamePath(route.path, path) && !isExact(host, route));
    if (existing) refuseSecond(domain, existing);
    const group =
      'group' in upstream ? find(state, 'group', upstream.group).name : freeName(state, routeGroupName(domain, path));
    const next = 'group' in upstream ? state : addGroup(group, upstream.address)(state);
    return setHost(domain, { routes: inPathOrder([...host.routes, { path, group, strip }]) })(next);
  };
}

/** Gives a path a fixed response or a redirect, in place of either that it had. */
export function setAnswer(domain: string, answer: PathResponse | PathRedirect): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const isHere = ({ path }: Route): boolean => isSamePath(path, answer.path);
    const existing = host.routes.find(isHere);
    if (existing && !isExact(host, answer)) refuseSecond(domain, existing);
    const responses = host.path_responses.filter((route) => !isHere(route));
    const redirects = host.path_redirects.filter((route) => !isHere(route));
    return setHost(domain, {
      path_responses: 'url' in answer ? responses : inPathOrder([...responses, answer]),
      path_redirects: 'url' in answer ? inPathOrder([...redirects, answer]) : redirects,
    })(state);
  };
}

/** Of a redirect and another route for one path, the redirect goes first. */
export function removeRoute(domain: string, path: string): Plan {
  return (state) => {
    const host = find(state, 'host', domain);
    const routes = allRoutes(host);
    const route =
      routes.find((one) => isSamePath(one.path, path)) ??
      notFound(
        `route of ${domain} for`,
        path,
        routes.map((one) => one.path),
      );
    const stays = (one: Route): boolean => one !== route;
    const next = setHost(domain, {
      routes: host.routes.filter(stays),
      path_responses: host.path_responses.filter(stays),
      path_redirects: host.path_redirects.filter(stays),
    })(state);
    return dropUnusedOwnGroups(next, host);
  };
}

function refuseSecond(domain: string, existing: Route): never {
  const advice = 'group' in existing ? 'Remove it first, or change its targets.' : 'Remove it first.';
  throw new Refusal('conflict', `${domain} already has a route for ${existing.path}. ${advice}`, [
    { label: 'Routes', command: 'route list', args: { domain } },
  ]);
}

function freeName(state: State, name: string, attempt = 1): string {
  const candidate = attempt === 1 ? name : `${name}-${attempt}`;
  return state.group.has(candidate) ? freeName(state, name, attempt + 1) : candidate;
}
