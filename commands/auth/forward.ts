import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { authUrl } from '../../core/model/protection.ts';
import { headerName } from '../../core/model/values/headers.ts';
import { setForwardLogin } from '../../core/security/logins.ts';
import { listOf } from '../../core/text/values.ts';
import { givenHost, knownHost, option } from '../arguments.ts';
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
        label: 'URL',
        question: 'Where is the login service?',
        current: (given) => givenHost(changes, given)?.auth_url || undefined,
      },
      headers: option(listOf(headerName, 20), 'More identity headers to pass on, with commas'),
    },
    run: async ({ domain, url, headers }, { origin }) =>
      changed(await changes.apply(setForwardLogin(domain, url, headers), origin), `${domain} needs a login now`),
  });
