import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { definedFields } from '../../core/collections.ts';
import type { Plan } from '../../core/model/state.ts';
import { redirectSchema } from '../../core/model/values/redirect.ts';
import { findRedirect, setHost } from '../../core/routing/hosts.ts';
import { onOff } from '../../core/text/format.ts';
import { givenHost, knownHost, optionalPositional } from '../arguments.ts';
import { changed } from '../change.ts';
import { exactUrlQuestion, knownRedirect, redirectOptions } from './options.ts';

export const redirectSet = (changes: Changes): Command =>
  command({
    name: 'redirect set',
    help: 'Change where or how a domain redirects',
    role: 'operator',
    args: {
      domain: { ...knownRedirect(changes), screen: knownHost(changes).screen },
      url: { ...optionalPositional(redirectOptions.url), current: (given) => givenHost(changes, given)?.redirect?.url },
      code: { ...redirectOptions.code, current: (given) => givenHost(changes, given)?.redirect?.code.toString() },
      keep_path: {
        ...redirectOptions.keep_path,
        current: (given) => onOff(givenHost(changes, given)?.redirect?.keep_path ?? true),
        applies: (given) => !/[?#]/.test(givenHost(changes, given)?.redirect?.url ?? ''),
      },
    },
    optionsTitle: ({ domain }) => `Edit the redirect of ${domain}`,
    ask({ domain, url, keep_path }, caller) {
      const keepsPath = domain && findRedirect(changes.state, domain).keep_path;
      return keepsPath && keep_path === undefined ? exactUrlQuestion(url, caller) : undefined;
    },
    async run({ domain, url, code, keep_path }, { origin }) {
      const plan: Plan = (state) => {
        const asked = definedFields({ url, keep_path, code: code && Number(code) });
        return setHost(domain, { redirect: redirectSchema.parse({ ...findRedirect(state, domain), ...asked }) })(state);
      };
      return changed(await changes.apply(plan, origin), `Changed the redirect of ${domain}`);
    },
  });
