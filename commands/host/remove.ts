import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { removeHost } from '../../core/routing/hosts.ts';
import { knownHost } from '../arguments.ts';
import { changed, previewOf } from '../change.ts';

export const hostRemove = (changes: Changes): Command =>
  command({
    name: 'host remove',
    help: 'Remove a host, and its own group',
    role: 'operator',
    args: { domain: knownHost(changes) },
    approval: async ({ domain }, { origin }) =>
      previewOf(await changes.preview(removeHost(domain), origin), `Remove ${domain}?`),
    run: async ({ domain }, { origin }) =>
      changed(await changes.apply(removeHost(domain), origin), `Removed ${domain}`, { back: { command: 'host list' } }),
  });
