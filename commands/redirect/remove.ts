import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { removeRedirect } from '../../core/routing/hosts.ts';
import { changed, previewOf } from '../change.ts';
import { knownRedirect } from './options.ts';

export const redirectRemove = (changes: Changes): Command =>
  command({
    name: 'redirect remove',
    help: 'Remove a redirect',
    role: 'operator',
    args: { domain: knownRedirect(changes) },
    approval: async ({ domain }, { origin }) =>
      previewOf(await changes.preview(removeRedirect(domain), origin), `Remove the redirect of ${domain}?`),
    run: async ({ domain }, { origin }) =>
      changed(await changes.apply(removeRedirect(domain), origin), `Removed the redirect of ${domain}`),
  });
