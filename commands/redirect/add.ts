import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { redirectSchema } from '../../core/model/values/redirect.ts';
import { addRedirect } from '../../core/routing/hosts.ts';
import { newDomain } from '../arguments.ts';
import { changed } from '../change.ts';
import { fullNameQuestion } from '../host/full-name.ts';
import { tlsOptions, withProviderButtons } from '../host/options.ts';
import { exactUrlQuestion, redirectOptions } from './options.ts';

export const redirectAdd = (changes: Changes): Command =>
  command({
    name: 'redirect add',
    help: "Send a domain's visitors elsewhere, with their path and query",
    role: 'operator',
    args: {
      domain: newDomain(changes),
      ...redirectOptions,
      tls: tlsOptions.tls,
      provider: tlsOptions.provider,
    },
    ask: ({ domain, url, keep_path }, caller) =>
      fullNameQuestion(changes.state, domain, caller) ??
      (keep_path === undefined ? exactUrlQuestion(url, caller) : undefined),
    async run({ domain, url, code, keep_path, ...settings }, caller) {
      const redirect = redirectSchema.parse({ url, keep_path, code: code && Number(code) });
      const applied = await changes
        .apply(addRedirect(domain, redirect, settings), caller.origin)
        .catch(withProviderButtons(caller));
      return changed(applied, `${domain} redirects to ${url}`, { rows: [] });
    },
  });
