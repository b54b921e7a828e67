import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { routePath } from '../../core/model/values/path.ts';
import { removeRoute } from '../../core/routing/routes.ts';
import { knownHost } from '../arguments.ts';
import { changed, previewOf } from '../change.ts';

export const routeRemove = (changes: Changes): Command =>
  command({
    name: 'route remove',
    help: "Send a path back to the host's own upstream",
    role: 'operator',
    args: {
      domain: knownHost(changes),
      path: {
        schema: routePath,
        help: 'The prefix',
        question: 'Which route should go?',
        complete: ({ domain = '' }) => changes.state.host.get(domain)?.routes.map(({ path }) => path) ?? [],
      },
    },
    approval: async ({ domain, path }) =>
      previewOf(await changes.preview(removeRoute(domain, path)), `Remove the route ${domain}${path}?`),
    run: async ({ domain, path }, { origin }) =>
      changed(await changes.apply(removeRoute(domain, path), origin), `Removed the route ${domain}${path}`),
  });
