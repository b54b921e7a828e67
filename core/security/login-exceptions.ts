import { Refusal } from '../errors.ts';
import { describeException, type LoginException } from '../model/protection.ts';
import { find, type Plan } from '../model/state.ts';
import { setHost } from '../routing/hosts.ts';

export function isSameException(first: LoginException, second: LoginException): boolean {
  return first.path === second.path && first.from === second.from && first.method === second.method;
}

export function addException(domain: string, exception: LoginException): Plan {
  return (state) => {
    const { auth, auth_except } = find(state, 'host', domain);
    if (auth === 'off')
      throw new Refusal('conflict', `${domain} has no login to make an exception to.`, [
        { label: 'Protect', command: 'host protect', args: { domain } },
      ]);
    if (auth_except.some((one) => isSameException(one, exception))) return state;
    return setHost(domain, { auth_except: [...auth_except, exception] })(state);
  };
}

export function removeException(domain: string, exception: LoginException): Plan {
  return (state) => {
    const { auth_except } = find(state, 'host', domain);
    const kept = auth_except.filter((one) => !isSameException(one, exception));
    if (kept.length === auth_except.length)
      throw new Refusal('not-found', `${domain} has no exception for exactly ${describeException(exception)}.`, [
        { label: 'Exceptions', command: 'auth list', args: { domain } },
      ]);
    return setHost(domain, { auth_except: kept })(state);
  };
}
