import type { Changes } from '../../core/changes/changes.ts';
import { protectsHost } from '../../core/changes/path-protection.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { distinct } from '../../core/collections.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { allRoutes, type Route } from '../../core/model/routes.ts';
import { pathPrefix } from '../../core/model/values/path.ts';
import { removeRoute } from '../../core/routing/routes.ts';
import { givenHost, knownHost } from '../arguments.ts';
import { changed, previewOf } from '../change.ts';

export const routeRemove = (changes: Changes): Command =>
  command({
    name: 'route remove',
    help: "Send a path back to the host's own upstream",
    role: 'operator',
    args: {
      domain: knownHost(changes),
      path: {
        schema: pathPrefix,
        help: 'The prefix',
        question: 'Which route should go?',
        complete: (given) => pathsOf(givenHost(changes, given)),
        // The others need an admin, and have buttons of their own in the list.
        offers: (given) => pathsOf(givenHost(changes, given), (host, route) => !protectsHost(host, route)),
      },
    },
    approval: async ({ domain, path }, { origin }) =>
      previewOf(await changes.preview(removeRoute(domain, path), origin), `Remove the route ${domain}${path}?`),
    run: async ({ domain, path }, { origin }) =>
      changed(await changes.apply(removeRoute(domain, path), origin), `Removed the route ${domain}${path}`),
  });

function pathsOf(host: Host | undefined, include: (host: Host, route: Route) => boolean = () => true): string[] {
  return distinct(host ? allRoutes(host).flatMap((route) => (include(host, route) ? route.path : [])) : []).sort();
}
