import { enabledTargets } from '../model/group.ts';
import type { Host } from '../model/host-schema.ts';
import { longestFirst, proxyRoutes } from '../model/routes.ts';
import type { State } from '../model/state.ts';
import { isWithin } from '../model/values/path.ts';

/** The hosts and stripped routes that lead to the app behind a path too, where a rule for that path does not apply. */
export function otherWaysTo(state: State, host: Host, path: string): string[] {
  const addressesOf = (name: string): string[] => {
    const group = state.group.get(name);
    return group ? enabledTargets(group).map(({ address }) => address) : [];
  };
  const own = longestFirst(proxyRoutes(host)).find((way) => isWithin(path, way.path));
  const app = addressesOf(own?.group ?? '');
  return [...state.host.values()]
    .filter(({ enabled }) => enabled)
    .flatMap((other) =>
      proxyRoutes(other)
        .filter((way) => other !== host || (way.path !== own?.path && !isWithin(way.path, path)))
        .filter((way) => way.strip || way.path === '' || isWithin(path, way.path))
        .filter((way) => addressesOf(way.group).some((address) => app.includes(address)))
        .map((way) => other.domain + way.path),
    );
}
