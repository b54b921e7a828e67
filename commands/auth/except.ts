import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { describeException } from '../../core/model/protection.ts';
import { trustedProxies } from '../../core/model/setting.ts';
import { addException } from '../../core/security/login-exceptions.ts';
import { sentences } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';
import { changed } from '../change.ts';
import { exceptionFrom, exceptionOptions } from './exception-options.ts';

const BEHIND_A_PROXY =
  'If a tunnel or another proxy in that range stands in front of Caddy, everyone skips the login until it is listed under trusted proxies.';

export const authExcept = (changes: Changes): Command =>
  command({
    name: 'auth except',
    help: "Let a path, a method or a range past a host's login. Given together, all must match",
    role: 'admin',
    args: {
      domain: {
        ...knownHost(changes),
        offers: () =>
          [...changes.state.host.values()].flatMap(({ domain, auth }) => (auth === 'off' ? [] : domain)).sort(),
      },
      ...exceptionOptions,
    },
    available: () => [...changes.state.host.values()].some(({ auth }) => auth !== 'off'),
    optionsTitle: ({ domain }) => `What may skip the login of ${domain}?`,
    async run({ domain, ...conditions }, { origin }) {
      const exception = exceptionFrom(conditions);
      const applied = await changes.apply(addException(domain, exception), origin);
      return changed(applied, `Added an exception to the login of ${domain}`, {
        rows: [],
        text: sentences(
          `It lets ${describeException(exception)} through.`,
          exception.from !== '' && trustedProxies(applied.state).length === 0 && BEHIND_A_PROXY,
        ),
      });
    },
  });
