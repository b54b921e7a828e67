import { type Command, command } from '../../core/chat/command.ts';
import { setForwardLogin } from '../../core/security/logins.ts';
import { authUrl, headerName } from '../../core/security/model.ts';
import type { Changes } from '../../core/state/changes.ts';
import { listOf } from '../../core/text/values.ts';
import { knownHost, option } from '../arguments.ts';
import { changed } from '../change.ts';

export const authForward = (changes: Changes): Command =>
  command({
    name: 'auth forward',
    help: 'Put Authelia, Authentik or the like in front of a host',
    role: 'admin',
    args: {
      domain: knownHost(changes),
      url: {
        schema: authUrl,
        help: 'What to ask about each request, such as http://authelia:9091/api/authz/forward-auth',
      },
      headers: option(listOf(headerName, 20), 'More identity headers to pass on, with commas'),
    },
    run: async ({ domain, url, headers }, { origin }) =>
      changed(await changes.apply(setForwardLogin(domain, url, headers), origin), `${domain} needs a login now`),
  });
