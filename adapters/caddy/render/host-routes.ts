import { chunked, groupBy } from '../../../core/collections.ts';
import { isWildcard } from '../../../core/model/values/domain.ts';
import type { DetectedFeatures } from '../features.ts';
import type { CaddyRoute, Json } from './json.ts';

/** Caddy tries routes one by one, so more than this many are arranged as a tree. */
const MAX_FLAT = 50;
/** Each level of the tree makes a load slower, and each route on a level a request. */
const MAX_BRANCHES = 25;

/** Caddy searches a longer list of names by halving it, and without `long_host_lists` then misses a name typed with capitals. */
const LONG_LIST = 100;
const HAS_CAPITALS = { header_regexp: { Host: { pattern: '[A-Z]' } } };

interface NamedRoute {
  names: string[];
  route: CaddyRoute;
}

/** A route for each name. Exact names come before wildcards, and names given the very same handlers share a route. */
export function hostRoutes(
  names: readonly string[],
  handlersOf: (name: string) => Json[],
  features: DetectedFeatures,
): CaddyRoute[] {
  const routesOf = (wildcards: boolean): NamedRoute[] =>
    [
      ...groupBy(
        names.filter((name) => isWildcard(name) === wildcards),
        handlersOf,
      ),
    ].flatMap(([handle, same]) =>
      chunked(same, LONG_LIST).map((host) => ({ names: host, route: { match: [{ host }], handle, terminal: true } })),
    );
  const exact = routesOf(false);
  // Caddy compares a name with every wildcard in a list, so a tree of those would gain nothing.
  return [...(exact.length > MAX_FLAT ? tree(exact, features) : exact), ...routesOf(true)].map(({ route }) => route);
}

/** Matchers of which one takes each of these names, however it is typed, and none takes another. */
export function hostMatchers(names: readonly string[], features: DetectedFeatures): Json[] {
  return chunked(names, missesCapitals(names, features) ? LONG_LIST : Math.max(names.length, 1)).map((host) => ({
    host,
  }));
}

function missesCapitals(names: readonly string[], features: DetectedFeatures): boolean {
  return names.length > LONG_LIST && !features.has('long_host_lists');
}

/** As few levels as will do, all equally wide. */
function tree(routes: NamedRoute[], features: DetectedFeatures): NamedRoute[] {
  if (routes.length <= MAX_BRANCHES) return routes;
  const levels = Math.ceil(Math.log(routes.length) / Math.log(MAX_BRANCHES));
  const branches = Math.ceil(routes.length ** (1 / levels));
  return chunked(routes, Math.ceil(routes.length / branches)).map((part) => branchOf(tree(part, features), features));
}

/** It is not terminal, so a name with capitals that it turns out not to hold goes on to the next. */
function branchOf(routes: NamedRoute[], features: DetectedFeatures): NamedRoute {
  const names = routes.flatMap((one) => one.names);
  const match = missesCapitals(names, features) ? [{ host: names }, HAS_CAPITALS] : [{ host: names }];
  return { names, route: { match, handle: [{ handler: 'subroute', routes: routes.map(({ route }) => route) }] } };
}
