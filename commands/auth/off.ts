import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { removeBasicUser, removeLogin } from '../../core/security/logins.ts';
import { knownHost, optional } from '../arguments.ts';
import { changed } from '../change.ts';
import { userName } from './basic.ts';

export const authOff = (changes: Changes): Command =>
  command({
    name: 'auth off',
    help: "Take a host's login away, or one user's",
    role: 'admin',
    args: {
      domain: knownHost(changes),
      user: optional({
        schema: userName,
        help: 'Only this user',
        question: 'Who should no longer log in?',
        complete: ({ domain = '' }) => changes.state.login.get(domain)?.users.map(({ name }) => name) ?? [],
      }),
    },
    async run({ domain, user }, { origin }) {
      const applied = await changes.apply(user ? removeBasicUser(domain, user) : removeLogin(domain), origin);
      const nobody = applied.state.login.get(domain)?.users.length === 0;
      return changed(applied, user ? `${user} can no longer log in to ${domain}` : `${domain} needs no login now`, {
        rows: [],
        text: nobody ? 'With no user left, nobody gets in.' : undefined,
        buttons: nobody ? [{ label: 'Remove the login', command: 'auth off', args: { domain } }] : [],
      });
    },
  });
