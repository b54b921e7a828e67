import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { isExact, pathRedirectSchema } from '../../core/model/routes.ts';
import { find } from '../../core/model/state.ts';
import { pathPrefix } from '../../core/model/values/path.ts';
import { pathOrUrl } from '../../core/model/values/redirect.ts';
import { setAnswer } from '../../core/routing/routes.ts';
import { knownHost } from '../arguments.ts';
import { changed } from '../change.ts';
import { redirectOptions } from '../redirect/options.ts';

export const routeRedirect = (changes: Changes): Command =>
  command({
    name: 'route redirect',
    help: 'Send visitors of a path to another path or a URL',
    role: 'operator',
    args: {
      domain: knownHost(changes),
      path: {
        schema: pathPrefix,
        help: 'The prefix, such as /.well-known/carddav, or / for the front page alone',
        question: 'Which path?',
      },
      url: {
        ...redirectOptions.url,
        schema: pathOrUrl,
        help: 'Where to, such as /remote.php/dav or https://example.com',
        label: 'Path or URL',
      },
      code: redirectOptions.code,
    },
    async run({ domain, path, url, code }, { origin }) {
      const redirect = pathRedirectSchema.parse({ path, url, code: code && Number(code) });
      const applied = await changes.apply(setAnswer(domain, redirect), origin);
      const exact = isExact(find(applied.state, 'host', domain), redirect);
      return changed(applied, `${domain}${path} redirects to ${url}`, {
        text: exact ? 'The paths below it are served as before.' : undefined,
      });
    },
  });
