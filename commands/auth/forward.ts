import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { authUrl } from '../../core/model/protection.ts';
import { headerName } from '../../core/model/values/headers.ts';
import { pathOrUrl } from '../../core/model/values/redirect.ts';
import { setForwardLogin } from '../../core/security/logins.ts';
import { listOf, orNone } from '../../core/text/values.ts';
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
      signin: option(
        orNone(pathOrUrl),
        'Where a 401 sends visitors, such as /oauth2/sign_in for oauth2-proxy, or none',
      ),
    },
    run: async ({ domain, url, headers, signin }, { origin }) =>
      changed(
        await changes.apply(setForwardLogin(domain, url, headers, signin), origin),
        `${domain} needs a login now`,
      ),
  });
