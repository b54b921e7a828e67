import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { describeException } from '../../core/model/protection.ts';
import { find } from '../../core/model/state.ts';
import type { Reply } from '../../core/reply.ts';
import { removeException } from '../../core/security/login-exceptions.ts';
import { sentences, shortList } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';
import { changed } from '../change.ts';
import { exceptionButton, exceptionFrom, exceptionLabel, exceptionOptions } from './exception-options.ts';

export function authRequire(changes: Changes): Command {
  const withExceptions = (): string[] =>
    [...changes.state.host.values()].flatMap(({ domain, auth_except }) => (auth_except.length > 0 ? domain : []));
  return command({
    name: 'auth require',
    help: "Take back an exception to a host's login",
    role: 'admin',
    args: { domain: { ...knownHost(changes), offers: () => withExceptions().sort() }, ...exceptionOptions },
    available: () => withExceptions().length > 0,
    ask: ({ domain, path, from, method }) =>
      domain && !path && !from && !method ? whichException(find(changes.state, 'host', domain)) : undefined,
    async run({ domain, ...conditions }, { origin }) {
      const exception = exceptionFrom(conditions);
      const applied = await changes.apply(removeException(domain, exception), origin);
      const left = shortList(find(applied.state, 'host', domain).auth_except.map(describeException));
      return changed(applied, `Removed an exception to the login of ${domain}`, {
        rows: [],
        text: sentences(`It was for ${describeException(exception)}.`, left && `These still skip the login: ${left}.`),
      });
    },
  });
}

function whichException({ domain, auth_except }: Host): Reply {
  return {
    status: 'info',
    title: auth_except.length > 0 ? 'Which exception should go?' : `The login of ${domain} has no exceptions`,
    choices: auth_except.map((one) => exceptionButton(exceptionLabel(one), 'auth require', domain, one)),
  };
}
