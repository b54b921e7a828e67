import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { switchHosts } from '../../core/routing/hosts.ts';
import { shortList } from '../../core/text/format.ts';
import { knownHosts } from '../arguments.ts';
import { changed } from '../change.ts';

export const hostSwitch = (changes: Changes, enabled: boolean): Command =>
  command({
    name: enabled ? 'host enable' : 'host disable',
    help: enabled ? 'Serve a disabled host again' : 'Answer 503 for a host, and keep its settings',
    role: 'operator',
    args: { domain: knownHosts(changes) },
    run: async ({ domain: domains }, { origin }) =>
      changed(
        await changes.apply(switchHosts(domains, enabled), origin),
        `${enabled ? 'Enabled' : 'Disabled'} ${shortList(domains)}`,
        { rows: [] },
      ),
  });
