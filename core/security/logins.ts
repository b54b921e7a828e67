import { drop, find, type Plan, put } from '../model/state.ts';
import { setHost } from '../routing/hosts.ts';
import { notFound } from '../text/nearest.ts';

/** Makes a bcrypt hash. */
export type HashPassword = (password: string) => Promise<string>;

const NO_FORWARDING = { auth_url: '', auth_headers: [], auth_signin: '' };

/** Adds a user, or gives one a new password. */
export function setBasicLogin(domain: string, name: string, sealedHash: string): Plan {
  return (state) => {
    const others = state.login.get(domain)?.users.filter((user) => user.name !== name) ?? [];
    const next = put(state, 'login', domain, { users: [...others, { name, hash: sealedHash }] });
    return setHost(domain, { auth: 'basic', ...NO_FORWARDING })(next);
  };
}

export function setForwardLogin(domain: string, url: string, headers?: string[], signIn?: string): Plan {
  return (state) =>
    setHost(domain, { auth: 'forward', auth_url: url, auth_headers: headers, auth_signin: signIn })(
      drop(state, 'login', domain),
    );
}

export function removeLogin(domain: string): Plan {
  return (state) => setHost(domain, { auth: 'off', auth_except: [], ...NO_FORWARDING })(drop(state, 'login', domain));
}

/** Without its last user a host lets nobody in, which is safer than letting in everybody. */
export function removeBasicUser(domain: string, name: string): Plan {
  return (state) => {
    const { users } = find(state, 'login', domain);
    if (!users.some((user) => user.name === name))
      notFound(
        `user of ${domain} named`,
        name,
        users.map((user) => user.name),
      );
    return put(state, 'login', domain, { users: users.filter((user) => user.name !== name) });
  };
}
