import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Host } from '../../core/model/host-schema.ts';
import { describeException } from '../../core/model/protection.ts';
import { find } from '../../core/model/state.ts';
import { LAN } from '../../core/model/values/ranges.ts';
import type { Button } from '../../core/reply.ts';
import { isSameException } from '../../core/security/login-exceptions.ts';
import { capitalised } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';
import { exceptionButton, exceptionFrom, exceptionLabel } from './exception-options.ts';

const COMMON = {
  'Skip for the LAN': { from: LAN },
  'Skip for /api': { path: '/api' },
  'Skip for preflights': { method: 'OPTIONS' },
};

export const authList = (source: StateSource): Command =>
  command({
    name: 'auth list',
    help: "List what may skip a host's login",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    run({ domain }) {
      const host = find(source.state, 'host', domain);
      const { auth, auth_except } = host;
      const data = { domain, auth, auth_except };
      if (auth === 'off') return { data, reply: { status: 'info', title: `${domain} has no login` } };
      return {
        data,
        reply: {
          status: 'info',
          title: `Exceptions to the login of ${domain}`,
          rows: auth_except.map((one) => ({
            icon: '🔓',
            text: capitalised(describeException(one)),
            button: exceptionButton(`Remove ${exceptionLabel(one)}`, 'auth require', domain, one),
          })),
          footer: `${auth_except.length > 0 ? 'Every other' : 'Every'} request needs the login.`,
          buttons: addButtons(host),
        },
      };
    },
  });

function addButtons({ domain, auth_except }: Host): Button[] {
  return [
    ...Object.entries(COMMON)
      .filter(([, conditions]) => !auth_except.some((one) => isSameException(one, exceptionFrom(conditions))))
      .map(([label, conditions]) => exceptionButton(label, 'auth except', domain, conditions)),
    { label: 'Something else', command: 'auth except', args: { domain } },
  ];
}
