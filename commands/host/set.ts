import { type Command, command } from '../../core/chat/command.ts';
import { setHost } from '../../core/routing/hosts.ts';
import { usersOf } from '../../core/routing/usage.ts';
import type { Changes } from '../../core/state/changes.ts';
import { knownHost, trailing, upstream } from '../arguments.ts';
import { changed } from '../change.ts';
import { offeringProviders, tlsOptions } from './options.ts';

export const hostSet = (changes: Changes): Command =>
  command({
    name: 'host set',
    help: "Change a host's upstream or settings",
    role: 'operator',
    args: { domain: knownHost(changes), upstream: trailing(upstream(changes)), ...tlsOptions },
    needsAnOption: true,
    async run({ domain, upstream, ...settings }, caller) {
      const applied = await changes
        .apply(setHost(domain, settings, upstream), caller.origin)
        .catch(offeringProviders(caller));
      const abandoned = applied.state.group.has(domain) && usersOf(applied.state, domain).length === 0;
      const buttons = abandoned
        ? [{ label: 'Remove its old group', command: 'group remove', args: { name: domain } }]
        : [];
      return changed(applied, `Changed ${domain}`, { buttons });
    },
  });
