import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { routeFor } from '../../core/model/routes.ts';
import { routePath } from '../../core/model/values/path.ts';
import type { Reply } from '../../core/reply.ts';
import { addRoute } from '../../core/routing/routes.ts';
import { givenHost, knownHost, onOrOff, optional, upstream } from '../arguments.ts';
import { changed } from '../change.ts';

export const routeAdd = (changes: Changes): Command =>
  command({
    name: 'route add',
    help: 'Send a path of a host to another upstream',
    role: 'operator',
    args: {
      domain: knownHost(changes),
      path: {
        schema: routePath,
        help: 'The prefix, such as /api. The longest that matches wins',
        question: 'Which path?',
        offers(given) {
          const host = givenHost(changes, given);
          return host && routeFor(host, '/api') ? [] : ['/api'];
        },
      },
      upstream: upstream(changes),
      strip: {
        ...optional(onOrOff('Take the prefix off before passing the request on. Default: off')),
        label: 'Strip the path',
      },
    },
    // Only someone who is being asked step by step gets this question.
    ask: ({ domain, path, upstream, strip }) =>
      domain && path && !upstream && strip === undefined ? stripQuestion(domain, path) : undefined,
    run: async ({ domain, path, upstream, strip }, { origin }) =>
      changed(await changes.apply(addRoute(domain, path, upstream, strip), origin), `Added the route ${domain}${path}`),
  });

function stripQuestion(domain: string, path: string): Reply {
  return {
    status: 'info',
    title: 'Should the app see the prefix?',
    text: `If it is stripped, a visit to ${domain}${path} is a request for the app's front page.`,
    buttons: [
      { label: 'Keep it', command: 'route add', args: { domain, path, strip: 'off' } },
      { label: 'Strip it', command: 'route add', args: { domain, path, strip: 'on' } },
    ],
  };
}
